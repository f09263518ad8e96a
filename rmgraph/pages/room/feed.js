// Keeps the page's copy of the pool current. It reads the whole pool once, and then follows the feed.
// A move is applied as it comes. Any other event only names the records to read again, so the page repeats none
// of the pool's rules.
//
// Without HTTP/2 a browser has six connections to a host for all its tabs, and a feed keeps one. So a tab that is
// hidden, or whose reads are held up, gives up its feed and reads the whole pool every few seconds instead.
import {get, poolAddress, sleep} from "./api.js";
import {showLive, showTrouble} from "./connection.js";
import {onScreen, pool, takeMove, takeView} from "./state.js";
import {timeOfDay} from "./words.js";

const READ_MS = 400;  // the least time between two reads
const CHECK_MS = 5_000;  // and the most, as a connection can die without a word
const RETRY_MS = 2_000;
const HELD_UP_MS = 3_000;  // a read that takes longer leaves the page behind
const WITHOUT_FEED_MS = 60_000;
const LONGEST_QUERY = 6_000;  // nginx takes 8 kB
const MOST_TIMED = 60;  // requests whose expected times are kept fresh
// The rows of these events name all that they change. After any other, the whole pool is read again.
const NAME_THEIR_CHANGES = new Set([
  "request", "amend", "assign", "retry", "accept", "decline", "arrive", "pickup", "heading", "release",
  "add", "move", "pause", "resume", "retire", "tick",
]);

let lastContact = null;
let noFeedUntil = 0;

const wantsFeed = () => !document.hidden && performance.now() >= noFeedUntil;
const ageOfView = () => lastContact === null ? "" : ` What you see is from ${timeOfDay(lastContact)}.`;

// A busy service, or a large pool, is asked less often.
const pauseAfter = (began, least) => Math.min(Math.max(least, 4 * (performance.now() - began)), CHECK_MS);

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

  giveUpFeed() {
    this.source.close();
    noFeedUntil = performance.now() + WITHOUT_FEED_MS;
  }

  take(row) {
    this.step = row.step;
    if (!NAME_THEIR_CHANGES.has(row.event)) {
      this.needsAll = true;
      return;
    }
    const outcomes = row.event === "move" && takeMove(row) ? row.decided : [row, ...row.decided];
    const servers = [...row.silenced ?? [], ...row.auto_paused ?? [], row.declined_by];
    for (const outcome of outcomes) {
      if (outcome.request !== null) this.named.requests.add(outcome.request);
      servers.push(outcome.server, outcome.previous_server, pool.requests.get(outcome.request)?.server);
    }
    for (const id of servers) if (id) this.named.servers.add(id);
  }

  // Read what the feed has named since the last time. Returns the pool's step.
  async read() {
    const asked = {servers: [...this.named.servers], requests: [...this.named.requests]};
    const query = [...asked.servers.map(id => ["s", id]), ...asked.requests.map(id => ["r", id])];
    const needsAll = this.needsAll || String(new URLSearchParams(query)).length > LONGEST_QUERY;
    const {edition} = pool.streets;
    this.named = {servers: new Set(), requests: new Set()};
    this.needsAll = false;
    const onHeldUp = () => this.giveUpFeed();
    const view = needsAll ? await readView("view", onHeldUp) : await readView("view/records", onHeldUp, query, asked);
    this.needsAll ||= !needsAll && view.streets.edition !== edition;  // the end of a block may bring servers back
    return view.step;
  }

  // It returns when the tab should do without the feed, and throws when that breaks.
  async keepUp() {
    let check = {at: performance.now() - CHECK_MS + READ_MS, step: this.step};
    for (let pause = READ_MS; wantsFeed(); await sleep(pause)) {
      if (this.failure) throw this.failure;
      const began = performance.now();
      const isCheck = began - check.at > CHECK_MS;
      if (isCheck && this.step < check.step) throw new Error("The feed has fallen behind.");
      // Expected times change with each move, and no row names their requests.
      if (isCheck) for (const id of onScreen.running.slice(0, MOST_TIMED)) this.named.requests.add(id);
      if (isCheck || this.needsAll || this.named.servers.size || this.named.requests.size) {
        const step = await this.read();
        if (isCheck) check = {at: performance.now(), step};
      }
      if (this.source.readyState === EventSource.OPEN) showLive();
      pause = pauseAfter(began, READ_MS);
    }
  }
}

async function readView(path, onHeldUp, query, asked) {
  const alarm = setTimeout(() => {
    if (document.body.dataset.live === "true") showTrouble("Behind", `The service is slow to answer.${ageOfView()}`);
    onHeldUp?.();
  }, HELD_UP_MS);
  const view = await get(path, query).finally(() => clearTimeout(alarm));
  if (pool.uid !== null && view.uid !== pool.uid) {
    location.reload();
    throw new Error("The pool has been made anew.");
  }
  takeView(view, asked);
  lastContact = view.time;
  return view;
}

export async function follow() {
  // A browser wakes a hidden tab as seldom as once a minute.
  document.addEventListener("visibilitychange", () => {
    if (!document.hidden && document.body.dataset.live === "true") showTrouble("Behind", `Catching up.${ageOfView()}`);
  });
  for (;;) {
    let follower = null;
    try {
      const began = performance.now();
      const view = await readView("view");
      if (wantsFeed()) {
        follower = new Follower(view);
        await follower.keepUp();
      } else {
        showLive();
        await sleep(pauseAfter(began, RETRY_MS));
      }
    } catch (error) {
      follower?.source.close();
      showTrouble("Not connected", `${error.message}${ageOfView()} Trying again.`);
      await sleep(RETRY_MS);
    }
    follower?.source.close();
  }
}
