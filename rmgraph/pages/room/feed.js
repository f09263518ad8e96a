// Keeps the page's copy of the pool current. It reads the whole pool once, and then follows the feed.
// A move is applied as it comes. Any other event only names the records to read again, so the page repeats none
// of the pool's rules.
import {get, poolAddress, sleep} from "./api.js";
import {showLive, showTrouble} from "./connection.js";
import {noteRecent} from "./recent.js";
import {pool, takeMove, takeView} from "./state.js";
import {timeOfDay} from "./words.js";

const READ_MS = 400;  // the least time between two reads
const CHECK_MS = 5_000;  // and the most, as a connection can die without a word
const RETRY_MS = 2_000;
const LONGEST_QUERY = 6_000;  // nginx takes 8 kB
const CHANGE_EVERYTHING = ["configure", "grace"];

let lastContact = null;

// One unbroken stretch of the feed.
class Follower {
  named = {servers: new Set(), requests: new Set()};
  needsAll = false;
  failure = null;

  constructor(view) {
    this.step = view.step;
    this.source = new EventSource(poolAddress("log", {after: view.step, uid: view.uid}));
    this.source.onopen = showLive;
    this.source.onmessage = message => this.take(JSON.parse(message.data));
    this.source.onerror = () => this.fail("The feed has ended.");
    this.source.addEventListener("gap", () => this.needsAll = true);
    this.source.addEventListener("unavailable", message => this.fail(JSON.parse(message.data).error));
  }

  fail(reason) {
    this.source.close();
    this.failure ??= new Error(reason);
  }

  take(row) {
    this.step = row.step;
    this.needsAll ||= CHANGE_EVERYTHING.includes(row.event);
    const outcomes = row.event === "move" && takeMove(row) ? row.decided : [row, ...row.decided];
    const servers = [...row.silenced ?? [], ...row.auto_paused ?? [], row.declined_by];
    for (const outcome of outcomes) {
      if (outcome.request !== null) this.named.requests.add(outcome.request);
      servers.push(outcome.server, outcome.previous_server, pool.requests.get(outcome.request)?.server);
    }
    for (const id of servers) if (id) this.named.servers.add(id);
    noteRecent(row);
  }

  // Read what the feed has named since the last time. Returns the pool's step.
  async read() {
    const asked = {servers: [...this.named.servers], requests: [...this.named.requests]};
    const query = [...asked.servers.map(id => ["s", id]), ...asked.requests.map(id => ["r", id])];
    const needsAll = this.needsAll || String(new URLSearchParams(query)).length > LONGEST_QUERY;
    this.named = {servers: new Set(), requests: new Set()};
    this.needsAll = false;
    const view = needsAll ? await readView("view") : await readView("view/records", query, asked);
    return view.step;
  }

  // It ends only by throwing.
  async keepUp() {
    let check = {at: performance.now(), step: this.step};
    for (let pause = READ_MS; ; await sleep(pause)) {
      if (this.failure) throw this.failure;
      const began = performance.now();
      const isCheck = began - check.at > CHECK_MS;
      if (isCheck && this.step < check.step) throw new Error("The feed has fallen behind.");
      if (isCheck || this.needsAll || this.named.servers.size || this.named.requests.size) {
        const step = await this.read();
        if (isCheck) check = {at: performance.now(), step};
      }
      // A busy service, or a large pool, is asked less often.
      pause = Math.min(Math.max(READ_MS, 4 * (performance.now() - began)), CHECK_MS);
    }
  }
}

async function readView(path, query, asked) {
  const view = await get(path, query);
  if (pool.uid !== null && view.uid !== pool.uid) {
    location.reload();
    throw new Error("The pool has been made anew.");
  }
  takeView(view, asked);
  lastContact = view.time;
  return view;
}

export async function follow() {
  for (;; await sleep(RETRY_MS)) {
    let follower = null;
    try {
      follower = new Follower(await readView("view"));
      await follower.keepUp();
    } catch (error) {
      const age = lastContact === null ? "" : ` What you see is from ${timeOfDay(lastContact)}.`;
      showTrouble("Not connected", `${error.message}${age} Trying again.`);
    } finally {
      follower?.source.close();
    }
  }
}
