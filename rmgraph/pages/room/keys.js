// The keyboard's shortcuts. Every control can also be reached with Tab.
import {element} from "./dom.js";
import {openBestMatch} from "./search.js";
import {select, selected} from "./selection.js";
import {pool} from "./state.js";
import {showStreet} from "./street_names.js";

const search = element("search");

// Go to the row above or below. From the search, go to the first row.
function step(from, by) {
  const scope = from.closest(".lists") ?? document;
  const stops = [...scope.querySelectorAll(from === search ? ".lists .row" : "summary, .row, .more")];
  const shown = stops.filter(stop => stop.offsetParent);
  shown[shown.indexOf(from) + by]?.focus();
}

function escape() {
  if (selected) return select(null);
  search.value = "";
  search.dispatchEvent(new Event("input"));
  showStreet(null);
}

function actionFor({key, target}) {
  const isInList = Boolean(target.closest(".lists"));
  if (key === "Escape") return escape;
  if (key === "ArrowDown" && (isInList || target === search)) return () => step(target, 1);
  if (key === "ArrowUp" && isInList) return () => step(target, -1);
  if (key === "Enter" && target === search && search.value.trim()) return openBestMatch;
  if (target.matches("input:not([type=checkbox]), select")) return null;
  if (key === "/") return () => search.select();
  if (key === "m") return () => element("map").focus();
  if (key === "n" && pool.setup.may_write) return () => select({kind: "new"});
  return null;
}

export function listenToKeys() {
  // It listens as the event comes down, because the map stops those that it uses.
  addEventListener("keydown", event => {
    const isOurs = pool.setup && !element("confirm").open && !(event.ctrlKey || event.metaKey || event.altKey);
    const action = isOurs && !event.isComposing && actionFor(event);
    if (!action) return;
    event.preventDefault();
    action();
  }, true);
}
