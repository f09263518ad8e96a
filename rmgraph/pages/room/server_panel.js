// One server: how it stands, what it holds, and the buttons that take it off duty and back.
import {pause, resume} from "./actions.js";
import {facts, fill, keepChildren, make, setText} from "./dom.js";
import {select, spotlight} from "./selection.js";
import {pool, requestsOf} from "./state.js";
import {age, capital, dataLines, place} from "./words.js";

export function serverPanel(id) {
  const state = make("p.state");
  const list = make("dl.facts");
  const held = make("ul.held", {ariaLabel: "Its requests"});
  const duty = make("button", {onclick: () => (pool.servers.get(id)?.state === "paused" ? resume : pause)(id)});

  function update() {
    const server = pool.servers.get(id);
    const word = server?.state ?? "retired";
    spotlight.location = server?.location ?? null;
    fill(state, word, () => [make(`i.mark.${word}`), capital(word)]);
    fill(list, server ? factsOf(server) : {}, facts);
    keepChildren(held, requestsOf(id), requestLine, (line, request) => setText(line.lastChild, `, ${request.state}`));
    setText(duty, word === "paused" ? "Resume" : "Pause");
    duty.hidden = word === "retired";
  }

  return {title: `Server ${id}`, children: [state, held, list, pool.setup.may_write && make("div.controls", duty)], update};
}

function requestLine({id}) {
  const link = make("button.link", {onclick: () => select({kind: "request", id})}, make("bdi", id));
  return make("li", "Request ", link, make("span"));
}

function factsOf(server) {
  return {
    "Place": place(server.location),
    "Last heard": server.last_seen && `${age(server.last_seen)} ago`,
    "Slots taken": `${server.used} of ${server.capacity}`,
    "Tags": server.tags.join(", "),
    "Lapses in a row": server.lapses && String(server.lapses),
    "Data": dataLines(server.data),
  };
}
