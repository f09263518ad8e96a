// The control room starts here. One page shows one pool, so choosing another loads the page anew.
import {choosePool} from "./pools.js";
import {element} from "./dom.js";
import {follow} from "./feed.js";
import {listenToKeys} from "./keys.js";
import {drawLists} from "./lists.js";
import {drawMap} from "./map.js";
import {drawPanel} from "./panel.js";
import {onSelect, select, selectFromAddress} from "./selection.js";
import {pool} from "./state.js";
import {drawSummary} from "./summary.js";

// However many events come, the page is drawn only so often.
const DRAW_MS = 250;

function draw() {
  if (!pool.setup) return;
  drawSummary();  // even in a hidden tab, whose title it keeps
  if (document.hidden) return;
  document.querySelector("main").hidden = false;
  drawPanel();
  drawLists();
  drawMap();
}

await choosePool();
selectFromAddress();
listenToKeys();
onSelect(draw);
element("search").addEventListener("input", () => {
  const areListsCovered = !element("requests").offsetParent;  // by the panel, on a phone
  if (areListsCovered) select(null);
  else draw();
});
setInterval(draw, DRAW_MS);
follow();
