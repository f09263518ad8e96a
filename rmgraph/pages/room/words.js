// Figures, times and places for people.
import {now, pool} from "./state.js";

const whole = new Intl.NumberFormat("en", {maximumFractionDigits: 0});
const rounded = new Intl.NumberFormat("en", {maximumSignificantDigits: 3});
const exact = new Intl.NumberFormat("en", {maximumFractionDigits: 5, useGrouping: false});
const twoDigits = number => String(number).padStart(2, "0");

export const count = number => whole.format(number);
export const capital = text => text.charAt(0).toUpperCase() + text.slice(1);

const STAGES = {on_the_way: "on the way", at_pickup: "at the pickup", on_board: "on board", no_show: "no-show", unserved: "not served"};
export const stageName = stage => STAGES[stage] ?? stage;

// As on a stopwatch up to an hour, such as 4:07, and coarser after that.
export function duration(seconds) {
  const total = Math.max(0, Math.floor(seconds));
  const minutes = Math.floor(total / 60);
  const hours = Math.floor(minutes / 60);
  if (hours < 1) return `${minutes}:${twoDigits(total % 60)}`;
  return hours < 48 ? `${hours} h ${twoDigits(minutes % 60)}` : `${count(Math.floor(hours / 24))} days`;
}

// A pool without deadlines may keep no times.
export const age = time => time === null ? "" : duration(now() - time);
export const timeLeft = time => duration(time - now());

// With its date, unless that is today.
export function timeOfDay(time) {
  const date = new Date(1000 * time);
  const isToday = date.toDateString() === new Date(1000 * now()).toDateString();
  return date.toLocaleString(undefined, {timeStyle: "short", dateStyle: isToday ? undefined : "medium"});
}

export const minutes = seconds => seconds < 30 ? "under 1 min" : `${count(seconds / 60)} min`;

export function cost(value, unit = pool.setup.unit) {
  if (unit === "s") return minutes(value);
  if (unit === "m") return value < 1000 ? `${count(value)} m` : `${rounded.format(value / 1000)} km`;
  return value < 1000 ? rounded.format(value) : count(value);
}

// A drive's minutes, where the pool knows times, and its length, where that is something else.
export function drive(length, eta) {
  if (eta === null || eta === undefined) return cost(length);
  return pool.setup.unit === "s" ? minutes(eta) : `${minutes(eta)} · ${cost(length)}`;
}

export const place = location => typeof location === "string" ? location : location.map(exact.format).join(", ");
export const axisWords = () => pool.setup.axes[0] === "lat" ? "latitude, longitude" : pool.setup.axes.join(", ");

// A record's `data` as pairs of a name and a text. An object within it gives a pair for each of its own values.
export function dataFacts(data, within = "") {
  return Object.entries(data ?? {}).flatMap(([key, value]) => {
    const name = `${within}${key.replaceAll("_", " ").trim()}`;
    const isNested = each => each !== null && typeof each === "object";
    if (isNested(value) && (!Array.isArray(value) || value.some(isNested))) return dataFacts(value, `${name} `);
    const texts = [value].flat().map(each => typeof each === "boolean" ? (each ? "yes" : "no") : each);
    return [[capital(name), texts.join(", ")]];
  });
}
