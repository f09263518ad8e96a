// The best free servers for a place. The list is read again as the fleet moves.
import {get} from "./api.js";
import {fill, make} from "./dom.js";
import {spotlight} from "./selection.js";
import {pool} from "./state.js";
import {cost} from "./words.js";

const MOST = 5;
const REFRESH_MS = 4_000;

export class Candidates {
  list = make("ul.candidates", {ariaLabel: "Candidates"});
  box = make("section", {hidden: true}, make("h3", "Best free servers"), this.list);
  asked = {question: null, at: 0, isOpen: false};

  // `extras` gives the elements that end a candidate's row.
  constructor(extras = () => []) {
    this.extras = extras;
  }

  // `order` has a `location` and `needs`, or is null.
  update(order) {
    this.box.hidden = !order;
    if (!order) spotlight.candidates = [];
    if (!order || this.asked.isOpen || this.isAimedAt()) return;
    const values = [order.location].flat();
    const query = [...pool.setup.axes.map((axis, k) => [axis, values[k]]), ...order.needs.map(tag => ["needs", tag])];
    const question = JSON.stringify([query, order.server]);
    if (question !== this.asked.question || performance.now() - this.asked.at > REFRESH_MS) this.read(question, query);
  }

  // A button must not turn into another server's just as the operator goes for it.
  isAimedAt() {
    const isPointedAt = matchMedia("(hover: hover)").matches && this.list.matches(":hover");  // a tap leaves :hover set
    return this.list.querySelector("button") !== null && (isPointedAt || this.list.matches(":focus-within"));
  }

  async read(question, query) {
    this.asked = {question, isOpen: true};
    const found = await get("candidates", [...query, ["limit", MOST]]).catch(error => ({error: error.message}));
    this.asked = {question, at: performance.now(), isOpen: false};
    if (!this.box.isConnected || this.isAimedAt()) return;  // the operator has moved on meanwhile
    spotlight.candidates = found.candidates?.map(candidate => candidate.server) ?? [];
    fill(this.list, [question, found], () => {
      if (found.candidates?.length) return found.candidates.map(candidate => this.row(candidate));
      return [make("li.hint", found.error ?? "No free server can take it now.")];
    });
  }

  row(candidate) {
    const eta = candidate.eta !== null && pool.setup.unit !== "s" && cost(candidate.eta, "s");
    const price = candidate.price > candidate.cost / 100 && `price ${cost(candidate.price)}`;  // if it matters
    const note = [cost(candidate.cost), eta, price].filter(Boolean).join(" · ");
    return make("li", make("bdi.id", candidate.server), make("span.note", note), ...this.extras(candidate.server));
  }
}
