// One request: how it stands, what has happened to it, and why.
import {facts, fill, make, setText} from "./dom.js";
import {copyLink, copyRidersLink} from "./links.js";
import {symbol} from "./marks.js";
import {followSwitch, linkTo} from "./panel_parts.js";
import {Reading} from "./reading.js";
import {RequestControls} from "./request_controls.js";
import {progress, troubleOf} from "./rows.js";
import {spotlight} from "./selection.js";
import {hasEnded, holderOf, now, pool} from "./state.js";
import {reasonsOf, timelineOf} from "./story.js";
import {age, capital, dataFacts, drive, minutes, place, stageName, timeLeft, timeOfDay} from "./words.js";

const REFRESH_MS = 3_000;  // its expected times change as its server moves

export function requestPanel(id) {
  const reading = new Reading({refreshMs: REFRESH_MS});
  const state = make("p.state");
  const holder = make("p.holder");
  const list = make("dl.facts");
  const timeline = make("dl.facts", {id: "timeline"});
  const why = make("p", {id: "why"});
  const follow = followSwitch();
  const controls = new RequestControls(id, async () => {
    await reading.read("request", {id});
    return reading.value;
  });
  const ridersLink = make("button.link", {onclick: () => copyRidersLink(id)}, "Copy the rider's link");
  const mayGiveLink = pool.setup.may_write && pool.setup.signs_tokens;
  const links = make("p.links", make("button.link", {onclick: () => copyLink(id)}, "Copy link"), mayGiveLink && ridersLink, follow.box);
  const past = make("section", make("h3", "Timeline"), timeline);

  function update() {
    const open = pool.requests.get(id);
    const request = reading.keep("request", {id}, open);
    links.hidden = past.hidden = !request;
    if (!request) return setText(why, reading.error?.status === 404 ? "There is no such request." : reading.error?.message ?? "");
    const isOpen = !hasEnded(request.stage);
    const destination = request.to ?? open?.heading;
    spotlight.places = [{name: "Pickup", location: request.location}];
    if (destination) spotlight.places.push({name: "Destination", location: destination});
    spotlight.server = isOpen ? request.server : null;
    spotlight.isPastPickup = request.stage === "on_board";
    follow.update();
    ridersLink.hidden = !isOpen;

    const trouble = open && troubleOf({...open, ...timesOf(request)}).badge;
    fill(state, [request.stage, open?.state, trouble, open && age(open.since)], ([stage, look, , time]) => [
      symbol(look ?? "ended"), capital(stageName(stage)), trouble && make("span.badge", trouble), make("span.time", time),
    ]);
    fill(holder, [holderOf(request), request.stage, outlook(request)], ([server, stage, note]) => {
      if (server === null) return ["No server"];
      return [stage === "booked" ? "Reserved for" : "Server", linkTo("server", server), make("span.note", note)];
    });
    fill(list, factsOf(request, open), facts);
    fill(timeline, timelineOf(request), lines => lines.flatMap(([time, line]) => [make("dt", time), make("dd", make("bdi", line))]));
    setText(why, reasonsOf(request));
    controls.update(request);
  }

  // Only lines of a fixed height are above the controls, so that no change can shift them.
  return {title: `Request ${id}`, children: [state, holder, controls.box, list, links, past, why], update};
}

const timesOf = ({expected_at_pickup = null, expected_at_dropoff = null}) => ({expected_at_pickup, expected_at_dropoff});

function outlook(request) {
  if (request.server === null || hasEnded(request.stage)) return "";
  return progress({promised_at: null, ...request, ...timesOf(request)});
}

function factsOf(request, open) {
  const expected = time => time && !pool.servers.get(request.server)?.is_silent && timeOfDay(Math.max(time, now()));
  return [
    ...Object.entries({
      "Pickup": place(request.location),
      "Destination": request.to && place(request.to),
      "Booked for": request.pickup_at && timeOfDay(request.pickup_at),
      "Drive to pickup": request.server !== null && drive(request.cost, request.eta),
      "Promised for": request.promised_at && timeOfDay(request.promised_at),
      "Pickup expected": expected(request.expected_at_pickup),
      "Drop-off expected": expected(request.expected_at_dropoff),
      "Waited": request.waited !== undefined && minutes(request.waited),
      "Lapses in": open?.accept_by && timeLeft(open.accept_by),
      "Expires in": open?.state === "waiting" && open.expires && timeLeft(open.expires),
      "Needs": request.needs.join(", "),
      "Priority": request.priority && String(request.priority),
      "Lapsed with": open?.lapsed_by.join(", "),
      "Declined by": request.declined_by.join(", "),
    }),
    ...dataFacts(request.data),
  ];
}
