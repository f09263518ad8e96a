// The lists of requests and of servers, in one group for each state, and the search that narrows them.
import {element, fill, keepChildren, make, setText} from "./dom.js";
import {recent} from "./recent.js";
import {endedRow, requestRow, serverRow} from "./rows.js";
import {isSelected, select} from "./selection.js";
import {pool} from "./state.js";
import {count} from "./words.js";

const FIRST_ROWS = 6;
const MORE_ROWS = 50;
const search = element("search");

const oldestFirst = (a, b) => a.since - b.since || a.seq - b.seq;
const lapsedFirst = (a, b) => b.lapsed_by.length - a.lapsed_by.length || oldestFirst(a, b);
const soonestFirst = (a, b) => a.pickup_at - b.pickup_at;
const newestFirst = (a, b) => oldestFirst(b, a);
const mostLapsesFirst = (a, b) => b.lapses - a.lapses;
const longestUnheardFirst = (a, b) => a.last_seen - b.last_seen;

class Group {
  limit = FIRST_ROWS;

  // A group that `isRare` shows only while it has rows.
  constructor(kind, state, title, {order, describe, isRare = false}) {
    Object.assign(this, {kind, state, order, describe, isRare});
    this.count = make("span.count");
    this.rows = make("ul");
    this.more = make("button.more", {onclick: () => this.limit += MORE_ROWS});
    const summary = make("summary", make(`i.mark.${state}`), make("h2", title), this.count);
    this.box = make("details", {open: true, id: state}, summary, this.rows, this.more);
    this.box.ontoggle = () => this.limit = FIRST_ROWS;
    element(`${kind}s`).append(this.box);
  }

  draw(all, isSearch) {
    const records = this.order ? all.sort(this.order) : all;
    this.box.hidden = !records.length && (this.isRare || isSearch) && !this.box.contains(document.activeElement);
    if (isSearch && records.length) this.box.open = true;
    setText(this.count, count(records.length));
    const shown = this.box.open ? records.slice(0, this.limit) : [];
    keepChildren(this.rows, shown, record => this.newRow(record), (...given) => this.updateRow(...given));
    this.more.hidden = records.length <= this.limit;
    setText(this.more, `Show more (${count(records.length - shown.length)})`);
  }

  newRow({id}) {
    return make("li", make("button.row", {onclick: () => select({kind: this.kind, id})}));
  }

  // Tab stops at a group's first row, and the arrow keys go on from there.
  updateRow({firstChild: button}, record, index) {
    const row = this.describe(record);
    button.tabIndex = index ? -1 : 0;
    button.classList.toggle("alarm", row.isAlarm);
    button.ariaCurrent = isSelected(this.kind, record.id);
    fill(button, row, () => [
      make("bdi.id", record.id),
      row.badge && make("span.badge", row.badge),
      make("bdi.note", row.note),
      make("span.time", row.time),
    ]);
  }
}

const ended = new Group("request", "ended", "Lately ended", {describe: endedRow, isRare: true});
const requestGroups = [
  new Group("request", "waiting", "Waiting", {describe: requestRow, order: oldestFirst}),
  new Group("request", "offered", "Offered", {describe: requestRow, order: lapsedFirst}),
  new Group("request", "booked", "Booked", {describe: requestRow, order: soonestFirst}),
  new Group("request", "running", "Running", {describe: requestRow, order: newestFirst}),
];
const serverGroups = [
  new Group("server", "silent", "Silent", {describe: serverRow, order: longestUnheardFirst, isRare: true}),
  new Group("server", "away", "Away", {describe: serverRow, isRare: true}),
  new Group("server", "free", "Free", {describe: serverRow, order: mostLapsesFirst}),
  new Group("server", "busy", "Busy", {describe: serverRow}),
  new Group("server", "paused", "Paused", {describe: serverRow, order: mostLapsesFirst}),
  new Group("server", "retired", "Retired", {describe: serverRow, isRare: true}),
];
const noRequest = make("p.hint", "No open request matches. Enter looks for one that has ended.");
const noServer = make("p.hint", "No server matches.");
element("requests").append(ended.box, noRequest);
element("servers").append(noServer);

// A row must not slip away between the press of a button and its release.
let isPressed = false;
addEventListener("pointerdown", event => isPressed = !event.button && Boolean(event.target.closest(".lists")));
for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => isPressed = false);

function matching(records) {
  const wanted = search.value.trim().toLowerCase();
  const matches = id => id?.toLowerCase().includes(wanted);
  return wanted ? [...records].filter(record => matches(record.id) || matches(record.server)) : [...records];
}

export function drawLists() {
  if (isPressed) return;
  const isSearch = search.value.trim() !== "";
  const requests = matching(pool.requests.values());
  const servers = matching(pool.servers.values());
  const lately = matching(recent.values()).reverse();
  for (const group of requestGroups) group.draw(requests.filter(each => each.state === group.state), isSearch);
  for (const group of serverGroups) group.draw(servers.filter(each => each.state === group.state), isSearch);
  ended.draw(lately, isSearch);
  noRequest.hidden = !isSearch || requests.length + lately.length > 0;
  noServer.hidden = !isSearch || servers.length > 0;
}

// What Enter in the search opens: the record with just that id, or the only match, or else a request that has ended.
export function bestMatch() {
  const id = search.value.trim();
  const found = [
    ...matching(pool.requests.values()).map(request => ({kind: "request", id: request.id})),
    ...matching(pool.servers.values()).map(server => ({kind: "server", id: server.id})),
  ];
  return found.find(each => each.id === id) ?? (found.length === 1 ? found[0] : {kind: "request", id});
}
