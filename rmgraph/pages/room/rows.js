// What a list's row says of its record: a `note`, a `time`, a `badge`, and whether it `isAlarm`.
import {isLongWait, lateness, now, pool} from "./state.js";
import {age, cost, minutes, place, stageName, timeLeft, timeOfDay} from "./words.js";

const joined = (...parts) => parts.filter(Boolean).join(" · ");
const namedPlace = record => typeof record.location === "string" && place(record.location);
const lapses = number => number > 1 ? `${number} lapses` : number ? "lapsed" : "";
const rider = ({data}) => typeof data?.name === "string" && data.name;

// What is wrong with an open request, if anything.
export function troubleOf(request) {
  const server = pool.servers.get(request.server);
  if (server?.is_silent) return {badge: "silent", isAlarm: true};
  if (server?.state === "away") return {badge: "off the map", isAlarm: true};
  // A server that reports no stages may have the rider on board, so its lateness is no alarm.
  if (lateness(request)) return {badge: `${minutes(lateness(request))} late`, isAlarm: Boolean(server?.sends_stages)};
  const badge = request.state === "running" ? "" : lapses(request.lapsed_by.length);
  return {badge, isAlarm: isLongWait(request) || request.stage === "unserved"};
}

// How far a request's server has come, in minutes where the pool knows times.
export function progress(request) {
  const server = pool.servers.get(request.server);
  if (server?.is_silent) return `heard ${age(server.last_seen)} ago`;  // no one knows how far it has come since
  const left = time => minutes(time - now());
  if (request.stage === "on_board") return joined("on board", request.expected_at_dropoff && `${left(request.expected_at_dropoff)} to go`);
  if (request.stage === "at_pickup") return stageName(request.stage);
  const arrival = request.expected_at_pickup ?? request.promised_at;
  if (arrival === null) return cost(request.cost);
  return arrival > now() - 60 ? `${left(arrival)} away` : stageName(request.stage);
}

export function requestRow(request) {
  const wants = joined(rider(request), namedPlace(request), request.needs.join(", "), request.priority && `priority ${request.priority}`);
  const row = {time: age(request.since), ...troubleOf(request)};
  switch (request.state) {
    case "unserved":
      return {...row, note: wants};
    case "waiting":
      return {...row, note: joined(wants, request.expires !== null && `expires in ${timeLeft(request.expires)}`)};
    case "offered":
      return {...row, note: joined(request.server, `${timeLeft(request.accept_by)} to accept`)};
    case "booked":
      return {...row, note: joined(timeOfDay(request.pickup_at), request.assign_to, wants), time: `in ${timeLeft(request.pickup_at)}`};
    default:
      return {...row, note: joined(request.server, progress(request), wants)};
  }
}

export function serverRow(server) {
  const isStillAtWork = server.used > 0 && server.state !== "busy";
  const load = server.capacity > 1 ? `${server.used} of ${server.capacity} taken` : isStillAtWork && "has a request";
  return {
    note: joined(namedPlace(server), load, server.tags.join(", ")),
    time: server.last_seen === null ? "" : `heard ${age(server.last_seen)}`,
    badge: server.is_silent && server.state !== "silent" ? "silent" : lapses(server.lapses),
    isAlarm: server.state === "silent",
  };
}

export const endedRow = request => ({
  note: joined(stageName(request.stage), request.server, rider(request)),
  time: request.ended ? timeOfDay(request.ended) : "",
  isAlarm: request.stage === "expired",
});

export const blockRow = block => ({note: block.until === null ? "" : `until ${timeOfDay(block.until)}`});
