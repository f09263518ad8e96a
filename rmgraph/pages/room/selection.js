// What the operator has opened, as {kind, id}, or null. panel.js has a panel for each kind.

export let selected = null;
const listeners = [];
const LINKED = ["request", "server"];  // the kinds that the page's address keeps

export const onSelect = listener => listeners.push(listener);
export const isSelected = (kind, id) => selected?.kind === kind && selected.id === id;

export function select(choice) {
  selected = choice;
  history.replaceState(null, "", `?${queryFor(choice)}`);
  for (const listener of listeners) listener();
}

export function queryFor(choice) {
  const query = new URLSearchParams(location.search);
  for (const kind of LINKED) query.delete(kind);
  if (LINKED.includes(choice?.kind)) query.set(choice.kind, choice.id);
  return query;
}

export function selectFromAddress() {
  const query = new URLSearchParams(location.search);
  const kind = LINKED.find(each => query.has(each));
  if (kind) select({kind, id: query.get(kind)});
}

// What the open panel asks of the map.
export const spotlight = {};

export function clearSpotlight() {
  Object.assign(spotlight, {
    places: [],  // to point out, each with a `location` and perhaps a `name`
    isPastPickup: false,  // whether the server has left the first place behind
    isTyping: false,  // whether a place is half typed, and not worth going to
    server: null,  // the id of one to point out
    follows: false,  // whether the map moves with that server
    candidates: [],  // the ids of servers that could go to the first place
    onPick: null,  // takes the coordinates of a click on the map
  });
}

clearSpotlight();
