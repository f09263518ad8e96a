// One server: how it stands, what it holds and has done, and the buttons that take it off duty and back.
import {pause, resume, retire} from "./actions.js";
import {facts, fill, make} from "./dom.js";
import {symbol} from "./marks.js";
import {followSwitch, linkTo} from "./panel_parts.js";
import {Reading} from "./reading.js";
import {spotlight} from "./selection.js";
import {holderOf, pool} from "./state.js";
import {age, capital, dataFacts, place, stageName, timeOfDay} from "./words.js";

const PAST = {state: "ended", since: "7d", limit: 20};

export function serverPanel(id) {
  const state = make("p.state");
  const list = make("dl.facts");
  const held = make("ul.jobs", {ariaLabel: "Its requests"});
  const past = make("ul.jobs", {ariaLabel: "Its past jobs"});
  const reading = new Reading({refreshMs: 10_000});
  const follow = followSwitch();
  // Pause and Resume are two buttons, so that neither can turn into the other under the pointer.
  const [pausing, resuming, retiring] = [
    make("button", {onclick: () => pause(id)}, "Pause"),
    make("button", {onclick: () => resume(id)}, "Resume"),
    make("button.danger", {onclick: () => retire(id)}, "Retire"),
  ];

  function update() {
    const server = pool.servers.get(id);
    const requests = [...pool.requests.values()].filter(request => holderOf(request) === id);
    const ended = reading.keep("requests", {...PAST, server: id}, requests.map(request => request.id))?.requests;
    const word = server?.state ?? "retired";
    const isAlsoSilent = Boolean(server?.is_silent) && word !== "silent";
    spotlight.server = id;
    follow.update();
    fill(state, [word, isAlsoSilent, Boolean(server)], () => [
      symbol(word), server ? capital(word) : "Not in the fleet", isAlsoSilent && make("span.badge", "silent"),
    ]);
    fill(list, server ? factsOf(server) : [], facts);
    fill(held, requests.map(each => [each.id, each.stage === "booked" ? "reserved" : stageName(each.stage)]), jobLines);
    if (ended) {
      const jobs = ended.map(each => [each.request, stageName(each.stage), each.ended && timeOfDay(each.ended)]);
      fill(past, jobs, () => jobs.length ? jobLines(jobs) : [make("li.hint", "None in the last week.")]);
    }
    retiring.disabled = word === "retired";
    pausing.disabled = word === "retired" || word === "paused";
    resuming.disabled = word !== "paused";
  }

  const controls = pool.setup.may_write && make("div.steps", pausing, resuming, retiring);
  const children = [state, controls, held, list, follow.box, make("section", make("h3", "Past jobs"), past)];
  return {title: `Server ${id}`, children, update};
}

const jobLines = jobs =>
  jobs.map(([id, stage, time]) => make("li", linkTo("request", id), make("span.note", stage), make("span.time", time)));

function factsOf(server) {
  return [
    ["Place", place(server.location)],
    ["Last heard", server.last_seen && `${age(server.last_seen)} ago`],
    ["Requests", server.capacity > 1 && `${server.used} of ${server.capacity} at a time`],
    ["Tags", server.tags.join(", ")],
    ["Lapses in a row", server.lapses && String(server.lapses)],
    ...dataFacts(server.data),
  ];
}
