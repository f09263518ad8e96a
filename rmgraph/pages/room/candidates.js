// The best free servers for a place. The list is read again as the fleet moves.
import {columnsOf} from "./api.js";
import {fill, idText, make} from "./dom.js";
import {plainly} from "./notices.js";
import {Reading} from "./reading.js";
import {spotlight} from "./selection.js";
import {isAimedAt, settle} from "./steady.js";
import {drive} from "./words.js";

const MOST = 5;
const REFRESH_MS = 4_000;

export class Candidates {
  list = make("ul.candidates", {ariaLabel: "Candidates"});
  box = make("fieldset", {hidden: true}, make("h3", "Best free servers"), this.list);
  reading = new Reading({refreshMs: REFRESH_MS});
  meaning = null;  // of its buttons

  // `extras` gives the elements that end a candidate's row.
  constructor(extras = () => []) {
    this.extras = extras;
  }

  // `order` has a `location` and `needs`, or is null. `verb` is what the buttons say, if there are any.
  update(order, verb = null) {
    this.box.hidden = !order;
    if (!order) spotlight.candidates = [];
    if (!order || (this.list.querySelector("button") && isAimedAt(this.list))) return;
    const query = [...columnsOf(order.location), ...order.needs.map(tag => ["needs", tag])];
    const answer = this.reading.keep("candidates", [...query, ["limit", MOST]], order.server);
    const {error} = this.reading;
    if (!answer && !error) return;
    const found = error ? [] : answer.candidates;
    spotlight.candidates = found.map(candidate => candidate.server);
    const meaning = JSON.stringify([verb, spotlight.candidates]);
    if (verb && this.meaning !== null && meaning !== this.meaning) settle(this.box);
    this.meaning = meaning;
    fill(this.list, [found, verb, order.declined_by, error?.message], () => {
      if (found.length) return found.map(candidate => this.row(candidate));
      return [make("li.hint", error ? plainly(error.message) : "No free server can take it now.")];
    });
  }

  row({server, cost, eta}) {
    return make("li", idText(server), make("span.note", drive(cost, eta)), ...this.extras(server));
  }
}
