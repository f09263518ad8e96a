// The search. Open requests and servers are in the page already, and the service is asked for ended requests.
import {get} from "./api.js";
import {element} from "./dom.js";
import {Reading} from "./reading.js";
import {select} from "./selection.js";
import {pool} from "./state.js";
import {showStreet, streetsLike} from "./street_names.js";

const MOST_ENDED = 100;
const RECENT = "2d";  // a search goes further back only when asked, as it reads every request of its range
const FAR_BACK = "3650d";
const FEWEST_DIGITS = 5;  // of a text that is taken for a phone number

const lately = new Reading({refreshMs: 15_000, gapMs: 1_000});
const found = new Reading({refreshMs: 15_000, gapMs: 400});
let textToSearchFarBack = null;

export const searchText = () => element("search").value.trim();
export const goesFarBack = () => textToSearchFarBack === searchText();
export const searchFarBack = () => textToSearchFarBack = searchText();

// These follow the service's rules, in views/finding.py.
const folded = text => text.normalize("NFKC").toLowerCase();
const digitsOf = text => /^\+?[\d ()./-]+$/.test(text) ? text.replace(/\D/g, "") : "";
const valuesIn = data => data === null || data === undefined ? [] : typeof data === "object" ? Object.values(data).flatMap(valuesIn) : [String(data)];

// The records that have the text in their id, their server's id or their data.
export function matching(records) {
  const wanted = folded(searchText());
  const digits = digitsOf(wanted);
  const has = text => folded(text).includes(wanted) || (digits.length >= FEWEST_DIGITS && digitsOf(text).includes(digits));
  return wanted ? [...records].filter(record => valuesIn([record.id, record.server, record.data]).some(has)) : [...records];
}

const endedQuery = () => ({state: "ended", limit: MOST_ENDED, find: searchText(), since: goesFarBack() ? FAR_BACK : RECENT});
const withIds = answer => answer?.requests.map(request => ({...request, id: request.request})) ?? [];

// The last to end come first. The answer to an earlier text may still be the latest, so it is narrowed here too.
export function endedRequests() {
  if (searchText()) return matching(withIds(found.keep("requests", endedQuery())));
  return withIds(lately.keep("requests", {state: "ended", limit: MOST_ENDED}, pool.endings));
}

export const hasReadEnded = () => Boolean(lately.value ?? lately.error);

// What Enter opens: the record with just that id, in any case, or else the only match.
export async function openBestMatch() {
  const text = searchText();
  const choices = (kind, records) => matching(records).map(({id}) => ({kind, id}));
  const named = all => all.find(each => each.id === text) ?? all.find(each => folded(each.id) === folded(text));
  const inPage = [...choices("request", pool.requests.values()), ...choices("server", pool.servers.values())];
  if (named(inPage)) return select(named(inPage));
  const ended = await get("requests", endedQuery()).then(withIds, () => []);
  if (text !== searchText()) return;
  const all = [...inPage, ...choices("request", ended)];
  const streets = streetsLike(text);
  if (named(all) || all.length === 1) select(named(all) ?? all[0]);
  else if (all.length) document.querySelector("#lists details:not([hidden]) .row")?.focus();
  else if (streets.length) showStreet(streets[0]);
  else select({kind: "request", id: text});  // it may have ended long ago
}
