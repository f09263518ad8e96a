// The figures in the header, and the tab's title.
import {element, keepChildren, make, setText} from "./dom.js";
import {isLongWait, lateness, pool} from "./state.js";
import {age, count} from "./words.js";

export function drawSummary() {
  const requests = [...pool.requests.values()];
  const servers = [...pool.servers.values()];
  const inState = (records, state) => records.filter(record => record.state === state).length;
  const withoutServer = requests.filter(request => ["waiting", "offered"].includes(request.state));
  const oldest = withoutServer.reduce((least, request) => Math.min(least, request.since ?? Infinity), Infinity);
  const waiting = inState(requests, "waiting");
  const late = requests.filter(request => lateness(request) && pool.servers.get(request.server)?.sends_stages).length;
  const alarm = (id, number) => ({id, value: count(number), isAlarm: number > 0});
  const figures = [
    {id: "Waiting", value: count(waiting)},
    {id: "Longest wait", value: oldest < Infinity ? age(oldest) : "–", isAlarm: withoutServer.some(isLongWait)},
    alarm("Not served", inState(requests, "unserved")),
    alarm("Late", late),
    alarm("Silent", inState(servers, "silent")),
    {id: "Free", value: `${count(inState(servers, "free"))} of ${count(servers.length)}`},
  ];
  keepChildren(element("figures"), figures, figure => make("div", make("dt", figure.id), make("dd")), show);
  const title = `${waiting ? `(${waiting}) ` : ""}${pool.name} · rmgraph`;
  if (document.title !== title) document.title = title;
}

function show(box, figure) {
  setText(box.lastChild, figure.value);
  box.classList.toggle("alarm", Boolean(figure.isAlarm));
}
