// The foot of the map: its legend and its credit.
import {element, fill, make} from "./dom.js";
import {MEANINGS, symbol} from "./marks.js";
import {pool} from "./state.js";

const OPENSTREETMAP = "OpenStreetMap";
const COPYRIGHT = "https://www.openstreetmap.org/copyright";

// OpenStreetMap asks for its name, a link to its terms, and a mention of its licence.
function credited(text) {
  const at = text.indexOf(OPENSTREETMAP);
  if (at < 0) return [text];
  const link = make("a", {href: COPYRIGHT, target: "_blank", rel: "noreferrer"}, OPENSTREETMAP);
  return [text.slice(0, at), link, text.slice(at + OPENSTREETMAP.length), text.includes("ODbL") ? "" : " (data under the ODbL)"];
}

export function drawMargin(hasTiles) {
  const {tiles, credit, axes, learns, takes_blocks} = pool.setup;
  const notes = [hasTiles && tiles.credit, credit, axes.length > 2 && `The map shows ${axes[0]} and ${axes[1]}.`];
  fill(element("credit"), [...new Set(notes.filter(Boolean))].join(" · "), credited);
  const isUsed = {standby: learns, blocked: takes_blocks, away: takes_blocks};
  const looks = Object.keys(MEANINGS).filter(look => isUsed[look] ?? true);
  fill(element("legend"), looks, () => looks.map(look => make("li", symbol(look), MEANINGS[look])));
}

element("legend-box").open = matchMedia("(min-width: 621px)").matches;  // on a phone it would cover the map
