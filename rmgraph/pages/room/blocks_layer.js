// The streets that are closed, and a mark for each block.
import {colour, Mark, MARKS} from "./marks.js";
import {Reading} from "./reading.js";
import {select} from "./selection.js";
import {blocks, pool} from "./state.js";

export class BlocksLayer {
  reading = new Reading();
  drawn = {lines: null, blocks: null};

  constructor(map, space) {
    this.space = space;
    this.marks = L.layerGroup().addTo(map);
    this.lines = L.polyline([], {color: colour("alarm"), weight: 4, interactive: false}).addTo(map);
  }

  draw() {
    const inForce = blocks();
    const lines = inForce.length ? this.reading.keep("view/closed", {}, pool.streets) : null;
    if (lines !== this.drawn.lines) {
      this.lines.setLatLngs((lines ?? []).map(line => line.map(location => this.space.toMap(location)))).bringToBack();
    }
    if (JSON.stringify(inForce) !== this.drawn.blocks) {
      this.marks.clearLayers();
      for (const {id, location} of inForce) {
        const mark = new Mark(this.space.toMap(location), {...MARKS.blocked, bubblingMouseEvents: false});
        mark.on("click", () => select({kind: "block", id})).addTo(this.marks);
      }
    }
    this.drawn = {lines, blocks: JSON.stringify(inForce)};
  }
}
