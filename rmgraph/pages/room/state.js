// The page's copy of the pool. service/control_room/live.py says what its records hold.

export const pool = {
  name: null,
  uid: null,
  setup: null,  // until the first view has come
  streets: null,  // the numbers of its map and its edition, and its blocks
  endings: 0,  // it grows whenever a request may have ended
  servers: new Map(),  // those that are working, by id
  requests: new Map(),  // those that are open, by id
};

// The ids of the running requests that the lists show.
export const onScreen = {running: []};

const LATE_SECONDS = 60;  // after the promise
// A wait is long after so many seconds, or once half of its patience has gone.
const LONG_WAIT_SECONDS = 120;
let clockError = 0;

// Seconds since 1970 by the service's clock, as this device's may be wrong.
export const now = () => Date.now() / 1000 - clockError;

// Take in a view. `asked` has the ids that it was asked for, and any of those that it lacks has finished.
export function takeView(view, asked = {servers: [...pool.servers.keys()], requests: [...pool.requests.keys()]}) {
  clockError = Date.now() / 1000 - view.time;
  pool.uid = view.uid;
  pool.setup = view.setup ?? pool.setup;
  pool.streets = view.streets;
  for (const server of view.servers) {
    server.step = view.step;
    const known = pool.servers.get(server.id);
    // The feed may have brought a newer move while this view was on its way.
    if (known?.step > view.step) {
      Object.assign(server, {location: known.location, last_seen: known.last_seen, step: known.step});
    }
  }
  const stillOpen = new Set(view.requests.map(request => request.id));
  if (asked.requests.some(id => !stillOpen.has(id))) pool.endings++;
  replace(pool.servers, asked.servers, view.servers);
  replace(pool.requests, asked.requests, view.requests);
}

function replace(records, askedIds, found) {
  const foundIds = new Set(found.map(record => record.id));
  for (const id of askedIds) if (!foundIds.has(id)) records.delete(id);
  for (const record of found) records.set(record.id, record);
}

// Take in a move from the feed. Returns false if it may have changed more of its server than the place.
export function takeMove(row) {
  const server = pool.servers.get(row.id);
  if (!server) return false;
  if (row.step > server.step) Object.assign(server, {location: row.location, last_seen: row.time, step: row.step});
  return !server.is_silent && server.state !== "away" && !row.warnings;
}

export function isLongWait(request) {
  if (request.since === null || !["waiting", "offered"].includes(request.state)) return false;
  const halfOfPatience = ((request.expires ?? Infinity) - request.since) / 2;
  return now() - request.since >= Math.min(LONG_WAIT_SECONDS, halfOfPatience);
}

// The seconds by which a request's server is, or will be, later than promised. It is 0 for less than a minute.
export function lateness(request) {
  if (request.stage !== "on_the_way" || request.promised_at === null) return 0;
  const seconds = Math.max(now(), request.expected_at_pickup ?? 0) - request.promised_at;
  return seconds >= LATE_SECONDS ? seconds : 0;
}

export const hasEnded = stage => ["completed", "cancelled", "no_show", "expired"].includes(stage);

// The server that has a request, or for which a booking is reserved. Else null.
export const holderOf = request => (request.stage === "booked" ? request.assign_to : request.server) ?? null;

export const fleetTags = () => [...new Set([...pool.servers.values()].flatMap(server => server.tags))].sort();

// The pool lifts a block whose time is up only at its next event.
export const blocks = () => pool.streets.blocks.filter(block => block.until === null || block.until > now());
export const blockNamed = id => blocks().find(block => block.id === id);
