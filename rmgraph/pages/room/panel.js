// The panel beside the map, which shows whatever is selected.
import {blockPanel, newBlockPanel} from "./block_panels.js";
import {element, make, setText} from "./dom.js";
import {editOrderPanel, newOrderPanel} from "./order_form.js";
import {requestPanel} from "./request_panel.js";
import {clearSpotlight, select, selected} from "./selection.js";
import {newServerPanel} from "./server_form.js";
import {serverPanel} from "./server_panel.js";
import {pool} from "./state.js";
import {statsPanel} from "./stats_panel.js";

// Each takes an id, and returns a `title`, its `children`, and an `update` that is called at every drawing.
const PANELS = {request: requestPanel, server: serverPanel, block: blockPanel, stats: statsPanel};
// These are panels too. The one that edits takes the `order` as it was shown.
const FORMS = {"new": newOrderPanel, "edit": editOrderPanel, "new-server": newServerPanel, "new-block": newBlockPanel};
const panel = element("panel");
const drafts = new Map();  // the last form of each kind, so that a look at something else loses nothing typed
let shown = null;
let content = null;
let opener = null;  // gets the focus back

element("close").onclick = () => select(null);
for (const kind of ["new", "new-server", "new-block", "stats"]) element(kind).onclick = () => select({kind});

export function drawPanel() {
  const {may_write, takes_blocks} = pool.setup;
  element("read-only").hidden = may_write;
  element("new").hidden = element("new-server").hidden = !may_write;
  element("new-block").hidden = !may_write || !takes_blocks;
  if (shown !== selected) open();
  setText(element("new"), draftOf({kind: "new"}) && selected?.kind !== "new" ? "Back to draft" : "New request");
  content?.update();
}

// A form that has been typed in, and is neither sent nor discarded.
function draftOf({kind, id}) {
  const draft = drafts.get(kind);
  return draft && draft.id === id && !draft.form.isFinished && textIn(draft.form) !== draft.blank ? draft.form : null;
}

const textIn = form => JSON.stringify([...form.children[0].querySelectorAll("input")].map(input => input.value));

function contentFor({kind, id, order}) {
  if (kind in PANELS) return PANELS[kind](id);
  if (!draftOf({kind, id})) {
    const form = FORMS[kind](order);
    drafts.set(kind, {id, form, blank: textIn(form)});
  }
  return drafts.get(kind).form;
}

function open() {
  const hadFocus = panel.contains(document.activeElement);
  if (!hadFocus) opener = document.activeElement;
  shown = selected;
  clearSpotlight();
  content = selected && contentFor(selected);
  panel.hidden = !content;
  element("panel-body").replaceChildren(...content?.children.filter(Boolean) ?? []);
  element("panel-body").scrollTop = 0;
  if (content) {
    element("panel-title").replaceChildren(make("bdi", content.title));
    const hasKeyboard = matchMedia("(hover: hover)").matches;  // one on the screen would cover the map
    (hasKeyboard && content.firstField || panel).focus({preventScroll: true});
  } else if (hadFocus) {
    (opener?.isConnected ? opener : element("waiting").querySelector("summary")).focus({preventScroll: true});
  }
}
