// An answer of the service that a part of the page keeps fresh for as long as it is drawn.
import {get} from "./api.js";

const RETRY_MS = 3_000;

export class Reading {
  value = null;
  error = null;
  asked = {question: null, at: 0};
  isOpen = false;

  // The same question is asked again after `refreshMs`, and no question sooner than `gapMs` after the last.
  constructor({refreshMs = Infinity, gapMs = 0} = {}) {
    Object.assign(this, {refreshMs, gapMs});
  }

  // Call this at every drawing. A new `version` says that the answer may have changed.
  keep(path, query = {}, version = null) {
    const question = JSON.stringify([path, query, version]);
    const usualWait = this.error ? Math.min(RETRY_MS, this.refreshMs) : this.refreshMs;
    const wait = question === this.asked.question ? usualWait : this.gapMs;
    if (!this.isOpen && performance.now() - this.asked.at >= wait) this.read(path, query, question);
    return this.value;
  }

  // Read at once. An answer that a later one has overtaken is dropped.
  async read(path, query, question = this.asked.question) {
    const asked = this.asked = {question, at: performance.now()};
    this.isOpen = true;
    const outcome = await get(path, query).then(value => ({value, error: null}), error => ({error}));
    if (this.asked === asked) Object.assign(this, outcome, {isOpen: false});
  }
}
