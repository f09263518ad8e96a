// The names of the pool's streets, for the search, the forms and the map. pages/streets.py says what they hold.
import {Reading} from "./reading.js";
import {pool} from "./state.js";

const FEWEST_LETTERS = 2;
const reading = new Reading();
let last = {labels: null, text: null, names: []};

// The name of the street that the map is to point out, or null. Each call makes the map go there again.
export let shownStreet = {name: null};
export const showStreet = name => shownStreet = {name};

// For each name, the places where it may be written. It is null until they have come, and on other maps.
export const streetLabels = () => pool.setup.has_streets ? reading.keep("view/names", {}, pool.streets.map) : null;

export const isStreet = text => Object.hasOwn(streetLabels() ?? {}, text);

const simplified = text => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

// The names that have each word of the text, the shortest first. So "e pratt st" finds East Pratt Street.
export function streetsLike(text) {
  const labels = streetLabels();
  if (!labels || text.length < FEWEST_LETTERS) return [];
  if (labels !== last.labels || text !== last.text) {
    const words = simplified(text).split(/[\s.]+/);
    const names = Object.keys(labels).filter(name => words.every(word => simplified(name).includes(word)));
    last = {labels, text, names: names.sort((a, b) => a.length - b.length || a.localeCompare(b))};
  }
  return last.names;
}
