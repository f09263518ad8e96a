// The figures in the header, and the tab's title.
import {element, keepChildren, make, setText} from "./dom.js";
import {isLongWait, pool} from "./state.js";
import {age, cost, count} from "./words.js";

export function drawSummary() {
  const unserved = [...pool.requests.values()].filter(request => ["waiting", "offered"].includes(request.state));
  const oldest = unserved.reduce((least, request) => Math.min(least, request.since ?? Infinity), Infinity);
  const waiting = unserved.filter(request => request.state === "waiting").length;
  const servers = [...pool.servers.values()];
  const inState = state => servers.filter(server => server.state === state).length;
  const {requests, not_served, mean_cost} = pool.totals;
  const figures = [
    {id: "Waiting", value: count(waiting)},
    {id: "Longest wait", value: oldest < Infinity ? age(oldest) : "–", isAlarm: unserved.some(isLongWait)},
    {id: "Free", value: `${count(inState("free"))} of ${count(servers.length)}`},
    {id: "Silent", value: count(inState("silent")), isAlarm: inState("silent") > 0},
    {id: "Mean pickup", value: mean_cost === null ? "–" : cost(mean_cost)},
    {id: "Not served", value: `${count(not_served)} of ${count(requests)}`},
  ];
  keepChildren(element("figures"), figures, figure => make("div", make("dt", figure.id), make("dd")), show);
  const title = `${waiting ? `(${waiting}) ` : ""}${pool.name} · rmgraph`;
  if (document.title !== title) document.title = title;
}

function show(box, figure) {
  setText(box.lastChild, figure.value);
  box.classList.toggle("alarm", Boolean(figure.isAlarm));
}
