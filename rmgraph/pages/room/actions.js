// What an operator can do. Each action says how it went, and resolves to the service's answer if it was done.
import {columnsOf, get, post} from "./api.js";
import {ask} from "./dialog.js";
import {clearNotices, notify, plainly} from "./notices.js";
import {hasEnded, holderOf, now, pool} from "./state.js";
import {count, stageName} from "./words.js";

// Thrown where the service has answered, but not with what the operator wanted.
export class NotDone extends Error {}

// `work` calls the service, and `describe` puts its answer into words.
export async function attempt(work, describe) {
  clearNotices();
  try {
    const answer = await work();
    if (answer.status === "stale") throw new NotDone("Nothing has changed, as the pool has a newer report. Try again.");
    notify(describe(answer));
    for (const warning of answer.warnings ?? []) notify(plainly(warning), "warning");
    return answer;
  } catch (error) {
    const isUnsure = error.status === 0 || error.status >= 500;
    notify(plainly(error.message) + (isUnsure ? " This may not have been taken. It is safe to try again." : ""), "error");
    return null;
  }
}

const postEvent = ({location, ...event}) => post("events", {...event, ...location && Object.fromEntries(columnsOf(location))});
const send = (event, describe) => attempt(() => postEvent(event), describe);

// Requests.

function standing({request, server, stage}) {
  if (hasEnded(stage)) throw new NotDone(`Request ${request} has ended (${stageName(stage)}). Nothing was done.`);
  return server === null ? `Request ${request} is ${stageName(stage)}.` : `Request ${request} goes to ${server}.`;
}

// The service answers a known id with that request, or refuses it if the order differs.
export function enter(fields) {
  async function work() {
    const answer = await postEvent({event: "request", ...fields}).catch(error => {
      if (error.status === 409) return {isRefused: true, error};
      throw error;
    });
    if (!answer.isRefused && !answer.isReplay) return answer;
    const earlier = await get("request", {id: fields.id}).catch(error => Promise.reject(answer.error ?? error));
    const fate = hasEnded(earlier.stage) ? `has ended (${stageName(earlier.stage)})` : answer.isRefused && "is another order";
    if (fate) throw new NotDone(`Request ${fields.id} ${fate}, so no server is sent. Give this one another id.`);
    return earlier;
  }
  return attempt(work, standing);
}

// `fieldsFor` gets the request as it is now, and returns the changes. It may throw `NotDone`.
export function amend(id, fieldsFor) {
  async function work() {
    const latest = await get("request", {id});
    const fields = fieldsFor(latest);
    // Without a time, an event that says the same as an earlier one would count as a replay.
    return Object.keys(fields).length ? postEvent({event: "amend", id, time: now(), ...fields}) : latest;
  }
  return attempt(work, answer => `Saved. ${standing(answer)}`);
}

// From here on, `seen` is the request as the operator saw it. The service refuses if its holder has changed since.
const about = seen => ({id: seen.request, if_server: holderOf(seen) ?? ""});

export const assign = (seen, server) => send({event: "assign", ...about(seen), server, time: now()}, standing);

// A `server` of "" lifts the reservation.
export function reserve(seen, server) {
  async function work() {
    if (server) await get("server", {id: server});  // an amend would only warn of an unknown one
    const answer = await postEvent({event: "amend", ...about(seen), assign_to: server, time: now()});
    if (answer.stage === "booked") return answer;
    throw new NotDone(`Request ${seen.request} has changed: it is no booking any more. Nothing was done.`);
  }
  return attempt(work, () => `Request ${seen.request} is ${server ? `reserved for ${server}` : "no longer reserved"}.`);
}

// For a driver who reports by radio. `event` is "arrive" or "pickup".
export function report(seen, event) {
  const describe = answer => `Request ${seen.request} is ${stageName(answer.stage)}.`;
  return send({event, id: seen.request, server: seen.server, by_operator: true}, describe);
}

const ENDINGS = {
  completed: ["as completed", "Complete it"],
  no_show: ["as a no-show", "End it"],
  cancelled: ["as cancelled", "Withdraw it"],
};

export async function end(seen, outcome) {
  const [how, verb] = ENDINGS[outcome];
  // A server that reports by radio would else stay where its trip began.
  const isRadio = !pool.servers.get(seen.server)?.sends_stages;
  const location = outcome === "completed" && isRadio ? seen.to : undefined;
  const effect = seen.server === null ? "" : ` Then ${seen.server} is free again${location ? ", at the destination" : ""}.`;
  if (!await ask(`End request ${seen.request} ${how}?${effect}`, verb, "Keep it")) return null;
  async function work() {
    const answer = await postEvent({event: "release", ...about(seen), outcome, location}).catch(async error => {
      const latest = error.status === 409 && await get("request", {id: seen.request});
      if (latest && hasEnded(latest.stage)) return {...latest, isReplay: true};
      throw error;
    });
    if (answer.stage === outcome && !answer.isReplay) return answer;
    throw new NotDone(`Request ${seen.request} has changed: it had already ended (${stageName(answer.stage)}).`);
  }
  return attempt(work, () => `Request ${seen.request} has ended ${how}.`);
}

// The pool offers all its unserved requests again, so that the oldest has the first chance.
export async function retry(id) {
  const others = [...pool.requests.values()].filter(each => each.stage === "unserved" && each.id !== id).length;
  const question = `This tries all ${count(others + 1)} requests that were not served, the oldest first. Go on?`;
  if (others && !await ask(question, "Try them all")) return null;
  return attempt(() => post("view/retry", {}), answers => {
    const answer = answers.find(each => each.request === id);
    if (!answer) throw new NotDone(`Request ${id} has changed meanwhile.`);
    if (answer.server === null) throw new NotDone(`Still no server can take request ${id}.`);
    return standing(answer);
  });
}

// Servers.

function ofWorkingServer(event, words) {
  return send(event, answer => {
    if (answer.status === "retired") throw new NotDone(`Server ${event.id} has retired, and cannot come back.`);
    return `Server ${event.id} ${words(answer)}.`;
  });
}

export const pause = id => ofWorkingServer({event: "pause", id, by_operator: true}, () => "is paused");

export function resume(id) {
  const words = () => pool.servers.get(id)?.is_silent ? "is still silent, and gets no request until it is heard" : "is back on duty";
  return ofWorkingServer({event: "resume", id, by_operator: true}, words);
}

export const add = fields =>
  ofWorkingServer({event: "add", ...fields}, answer => answer.isReplay ? "is in the fleet already" : "has joined the fleet");

export async function retire(id) {
  const question = `Retire server ${id} for good? It finishes what it has, and its id cannot be used again.`;
  return await ask(question, "Retire it", "Keep it") ? send({event: "retire", id}, () => `Server ${id} has retired.`) : null;
}

// Streets.

export function block(fields) {
  const work = () => postEvent({event: "block", ...fields}).catch(async error => {
    if (!error.message.includes("--force")) throw error;
    if (!await ask(`${plainly(error.message)} Block it all the same?`, "Block it")) throw new NotDone("Nothing was blocked.");
    return postEvent({event: "block", ...fields, force: true});
  });
  return attempt(work, () => `Block ${fields.id} is in force.`);
}

export const unblock = id => send({event: "unblock", id}, () => `Block ${id} is lifted.`);
