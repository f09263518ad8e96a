// What an operator can do about one open request. Each button has a place of its own, and keeps its meaning.
import {assign, end, report, reserve, retry} from "./actions.js";
import {Candidates} from "./candidates.js";
import {element, make, setText} from "./dom.js";
import {clearNotices, notify} from "./notices.js";
import {select} from "./selection.js";
import {hasEnded, holderOf, pool} from "./state.js";
import {isAimedAt, settle} from "./steady.js";

const MOST_SUGGESTED = 300;
const BEFORE_PICKUP = ["offered", "on_the_way"];
const RUNNING = [...BEFORE_PICKUP, "at_pickup", "on_board"];

const verbFor = request => request.stage === "booked" ? "Reserve" : "Assign";

export class RequestControls {
  // The request that an action is about. While the operator aims at the controls it stays as they saw it, so that
  // the service refuses a click which another operator has overtaken.
  seen = null;
  latest = null;
  isActing = false;

  // `reread` resolves to the request as it is now.
  constructor(id, reread) {
    this.reread = reread;
    const at = (...stages) => request => stages.includes(request.stage);
    this.buttons = [
      this.button("Accepted", at("offered"), seen => assign(seen, seen.server)),
      this.button("At pickup", at(...BEFORE_PICKUP), seen => report(seen, "arrive")),
      this.button("On board", at(...BEFORE_PICKUP, "at_pickup"), seen => report(seen, "pickup")),
      this.button("Complete", at(...RUNNING), seen => end(seen, "completed")),
      this.button("No-show", at(...BEFORE_PICKUP, "at_pickup"), seen => end(seen, "no_show")),
      this.button("Withdraw", () => true, seen => end(seen, "cancelled"), ".danger"),
      this.button("Edit", () => true, () => select({kind: "edit", id, order: this.latest})),
      this.button("Unreserve", request => request.stage === "booked" && holderOf(request), seen => reserve(seen, "")),
      this.button("Try again", at("unserved"), () => retry(id)),
    ];
    this.candidates = new Candidates(server => this.candidateExtras(server));
    const own = pool.setup.may_write ? [make("div.steps", ...this.buttons), this.otherServerForm()] : [];
    this.box = make("fieldset.request-controls", {hidden: true}, ...own, this.candidates.box);
  }

  button(label, isPossible, action, kind = "") {
    return make(`button${kind}`, {isPossible, onclick: () => this.act(action)}, label);
  }

  // The second click of a double click does nothing.
  async act(action) {
    if (this.isActing) return null;
    this.isActing = true;
    try {
      const answer = await action(this.seen);
      this.seen = await this.reread();
      return answer;
    } finally {
      this.isActing = false;
    }
  }

  // `verb` is what the pressed button said.
  give(server, verb) {
    return this.act(seen => {
      if (verb === verbFor(this.latest)) return (verb === "Reserve" ? reserve : assign)(seen, server);
      clearNotices();
      const change = verb === "Reserve" ? "no booking any more" : "a booking now";
      return notify(`Request ${seen.request} has changed: it is ${change}. Nothing was done.`, "error");
    });
  }

  candidateExtras(server) {
    const verb = verbFor(this.latest);
    const choose = () => {
      element("panel").focus();  // the candidates would hold still for as long as one had the focus
      this.give(server, verb);
    };
    const ariaLabel = `${verb} ${verb === "Reserve" ? "for" : "to"} ${server}`;
    return [
      this.latest.declined_by.includes(server) && make("span.badge", "declined"),
      pool.setup.may_write && make("button", {ariaLabel, onclick: choose}, verb),
    ];
  }

  // For a server that is no candidate, such as a paused one, or a busy one for a booking.
  otherServerForm() {
    const suggestions = make("datalist", {id: "server-ids"});
    const field = make("input", {required: true, placeholder: "Another server", ariaLabel: "Another server", autocomplete: "off"});
    field.setAttribute("list", suggestions.id);
    field.onfocus = field.oninput = () => {
      const mayHaveIt = server => server.used < server.capacity || this.latest.stage === "booked";
      const typed = field.value.toLowerCase();
      const fitting = [...pool.servers.values()].filter(server => mayHaveIt(server) && server.id.toLowerCase().includes(typed));
      suggestions.replaceChildren(...fitting.slice(0, MOST_SUGGESTED).map(server => new Option(server.state, server.id)));
    };
    this.giveButton = make("button");
    const form = make("form.controls", field, suggestions, this.giveButton);
    form.onsubmit = async event => {
      event.preventDefault();
      const typed = field.value.trim();
      const alike = [...pool.servers.keys()].filter(id => id.toLowerCase() === typed.toLowerCase());
      if (await this.give(alike.length === 1 ? alike[0] : typed, this.giveButton.textContent)) form.reset();
    };
    return form;
  }

  update(request) {
    this.latest = request;
    this.box.hidden = hasEnded(request.stage);
    if (!this.seen || !(this.isActing || isAimedAt(this.box))) {
      if (this.seen && (holderOf(this.seen) !== holderOf(request) || verbFor(this.seen) !== verbFor(request))) settle(this.box);
      this.seen = request;
    }
    for (const button of this.buttons) button.disabled = !button.isPossible(request);
    if (this.giveButton) setText(this.giveButton, verbFor(this.seen));
    const needsServer = !this.box.hidden && request.stage !== "on_board";
    this.candidates.update(needsServer ? request : null, pool.setup.may_write ? verbFor(request) : null);
  }
}
