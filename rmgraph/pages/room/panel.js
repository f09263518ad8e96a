// The panel beside the map, which shows whatever is selected.
import {element, make} from "./dom.js";
import {entryPanel} from "./entry_panel.js";
import {requestPanel} from "./request_panel.js";
import {select, selected, spotlight} from "./selection.js";
import {serverPanel} from "./server_panel.js";
import {pool} from "./state.js";

// Each takes an id, and returns a `title`, its `children`, and an `update` that is called at every drawing.
const PANELS = {request: requestPanel, server: serverPanel, new: entryPanel};
const panel = element("panel");
let shown = null;
let content = null;
let opener = null;  // gets the focus back

element("close").onclick = () => select(null);
element("new").onclick = () => select({kind: "new"});

export function drawPanel() {
  element("new").hidden = !pool.setup.may_write;
  if (shown !== selected) open();
  content?.update();
}

function open() {
  const hadFocus = panel.contains(document.activeElement);
  if (!hadFocus) opener = document.activeElement;
  shown = selected;
  Object.assign(spotlight, {location: null, candidates: []});
  content = selected && PANELS[selected.kind](selected.id);
  panel.hidden = !content;
  element("panel-body").replaceChildren(...content?.children.filter(Boolean) ?? []);
  if (content) {
    element("panel-title").replaceChildren(make("bdi", content.title));
    (content.firstField ?? panel).focus({preventScroll: true});
  } else if (hadFocus) {
    (opener?.isConnected ? opener : element("requests").querySelector("summary")).focus({preventScroll: true});
  }
}
