// The lists of requests, servers, blocks and streets, and when their rows may move.
import {element, make} from "./dom.js";
import {Group} from "./list_group.js";
import {blockRow, endedRow, requestRow, serverRow, troubleOf} from "./rows.js";
import {endedRequests, goesFarBack, hasReadEnded, matching, searchFarBack, searchText} from "./search.js";
import {blocks, onScreen, pool} from "./state.js";
import {showStreet, streetsLike} from "./street_names.js";

const AIMING_MS = 1_000;  // the rows hold still for so long after the mouse or a finger has moved over them
const PHONE_MS = 10_000;  // and on a phone, for so long after each change or scroll

const oldestFirst = (a, b) => a.since - b.since || a.seq - b.seq;
const newestFirst = (a, b) => oldestFirst(b, a);
const lapsedFirst = (a, b) => b.lapsed_by.length - a.lapsed_by.length || oldestFirst(a, b);
const soonestFirst = (a, b) => a.pickup_at - b.pickup_at;
const alarmsFirst = (a, b) => troubleOf(b).isAlarm - troubleOf(a).isAlarm || newestFirst(a, b);
const mostLapsesFirst = (a, b) => b.lapses - a.lapses;
const longestUnheardFirst = (a, b) => a.last_seen - b.last_seen;

const ofRequests = (state, title, options) => new Group("requests", "request", state, title, {describe: requestRow, ...options});
const ofServers = (state, title, options) => new Group("servers", "server", state, title, {describe: serverRow, ...options});

const requestGroups = [
  ofRequests("unserved", "Not served", {order: newestFirst, isRare: true}),
  ofRequests("waiting", "Waiting", {order: oldestFirst}),
  ofRequests("offered", "Offered", {order: lapsedFirst}),
  ofRequests("booked", "Booked", {order: soonestFirst}),
  ofRequests("running", "Running", {order: alarmsFirst}),
];
const ended = ofRequests("ended", "Ended", {describe: endedRow, isRare: true});
const noRequest = make("p.hint", "No request matches.");
const farBack = make("button.more", {onclick: searchFarBack}, "Search before the last two days");
element("requests").append(noRequest, farBack);
const streets = new Group("requests", "street", "streets", "Streets", {describe: () => ({}), isRare: true, onOpen: showStreet});

const serverGroups = [
  ofServers("silent", "Silent", {order: longestUnheardFirst, isRare: true}),
  ofServers("away", "Off the map", {isRare: true}),
  ofServers("free", "Free", {order: mostLapsesFirst}),
  ofServers("busy", "Busy"),
  ofServers("paused", "Paused", {order: mostLapsesFirst}),
  ofServers("retired", "Retired", {isRare: true}),
];
const noServer = make("p.hint", "No server matches.");
element("servers").append(noServer);
const blocked = new Group("servers", "block", "blocked", "Blocked streets", {describe: blockRow, isRare: true});

// A row must not slip away as the operator goes for it. On a phone, where all lists are in one column, any change
// moves most of the rows. So there they move only now and then, or at a press of "Update the lists".
const lists = element("lists");
const isPhone = () => matchMedia("(max-width: 620px)").matches;
let heldUntil = 0;
let isPressed = false;
const hold = ms => heldUntil = Math.max(heldUntil, performance.now() + ms);
const release = () => heldUntil = 0;

lists.addEventListener("pointermove", () => hold(AIMING_MS));
lists.addEventListener("pointerdown", event => isPressed = !event.button);
for (const end of ["pointerup", "pointercancel", "blur"]) addEventListener(end, () => isPressed = false);
lists.addEventListener("scroll", () => hold(isPhone() ? PHONE_MS : AIMING_MS), true);
lists.addEventListener("click", event => event.target.closest("summary, .more") && release());
lists.addEventListener("toggle", release, true);
element("search").addEventListener("input", release);
element("update-lists").onclick = release;

export function drawLists() {
  if (isPressed) return;
  const isSearch = searchText() !== "";
  const isInSight = element("requests").offsetParent !== null;  // on a phone, the panel takes their place
  const how = {isSearch, isHeld: isInSight && performance.now() < heldUntil};
  const requests = matching(pool.requests.values());
  const servers = matching(pool.servers.values());
  const past = endedRequests().filter(request => !pool.requests.has(request.id));
  const keptBack = [
    ...requestGroups.map(group => group.draw(requests.filter(each => each.state === group.state), how)),
    ...serverGroups.map(group => group.draw(servers.filter(each => each.state === group.state), how)),
    ended.draw(past, {isSearch, isHeld: how.isHeld && !isSearch}),  // a search finds these a moment after the rest
    streets.draw(streetsLike(searchText()).map(id => ({id})), how),
    blocked.draw(matching(blocks()), how),
  ];
  if (isPhone() && !how.isHeld && hasReadEnded()) hold(PHONE_MS);
  element("update-lists").hidden = !isPhone() || !keptBack.includes(true);
  noRequest.hidden = !isSearch || requests.length + past.length > 0;
  farBack.hidden = !isSearch || goesFarBack();
  noServer.hidden = !isSearch || servers.length > 0;
  onScreen.running = requestGroups.at(-1).shown.map(request => request.id);
}
