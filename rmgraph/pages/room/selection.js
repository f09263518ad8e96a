// What the operator has opened: {kind: "request" or "server", id}, {kind: "new"} for the form, or null.

export let selected = null;
const listeners = [];

export const onSelect = listener => listeners.push(listener);
export const isSelected = (kind, id) => selected?.kind === kind && selected.id === id;

export function select(choice) {
  selected = choice;
  for (const listener of listeners) listener();
}

// What the open panel wants the map to point out: a place, and the ids of servers that could go there.
export const spotlight = {location: null, candidates: []};
