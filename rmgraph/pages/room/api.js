// Calls to the service. Addresses are relative, so a proxy may serve the page under any path.
import {pool} from "./state.js";

const TIMEOUT_MS = 15_000;

// `status` is 0 if there was no answer.
export class CallError extends Error {
  constructor(message, status = 0) {
    super(message);
    this.status = status;
  }
}

// `query` is an object or a list of pairs. The base leaves out a password in the page's address, which fetch refuses.
export function address(path, query = {}) {
  const url = new URL(path, location.origin + location.pathname);
  url.search = new URLSearchParams(query);
  return url;
}

export const poolAddress = (path, query) => address(`pools/${encodeURIComponent(pool.name)}/${path}`, query);

export async function call(url, options = {}, read = response => response.json()) {
  let response;
  try {
    response = await fetch(url, {signal: AbortSignal.timeout(TIMEOUT_MS), ...options});
    if (response.ok) return await read(response);
  } catch {
    throw new CallError("The service does not answer.");
  }
  const refusal = await response.json().catch(() => ({}));  // a proxy's own is not JSON
  throw new CallError(refusal.error ?? `The service does not answer (${response.status}).`, response.status);
}

export const get = (path, query) => call(poolAddress(path, query));

// An answer says whether it `isReplay`: the pool had taken that event before.
export function post(path, body) {
  const options = {method: "POST", headers: {"Content-Type": "application/json"}, body: JSON.stringify(body)};
  const read = async response => Object.assign(await response.json(), {isReplay: response.headers.get("Rmgraph-Replays") === "1"});
  return call(poolAddress(path), options, read);
}

// A location as the service takes it: a name and a value for each of the pool's axes.
export const columnsOf = location => pool.setup.axes.map((axis, k) => [axis, [location].flat()[k]]);

export const sleep = ms => new Promise(wake => setTimeout(wake, ms));
