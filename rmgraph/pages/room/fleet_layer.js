// The marks of the servers and the requests, and the lines between them. Only what has changed is touched.
import {make} from "./dom.js";
import {LINES, Mark, MARKS} from "./marks.js";
import {isLongWait, pool} from "./state.js";
import {stageName} from "./words.js";

// With more servers than this in view, the marks are small and plain, and are drawn less often.
// From so far away a cab moves only a few pixels in a second.
const CROWD = 400;
const CROWD_MS = 1_000;

export class FleetLayer {
  marks = {server: new Map(), request: new Map()};
  lines = new Map();
  inView = [];  // the servers
  isCrowded = false;
  drawnAt = 0;
  pointedAt = null;  // the mark that the tooltip is about

  // `onClick` gets the {kind, id} of a mark.
  constructor(map, space, onClick) {
    Object.assign(this, {map, space, onClick});
    this.tooltip = L.tooltip({direction: "top", offset: [0, -8]});
  }

  draw() {
    if (this.isCrowded && performance.now() - this.drawnAt < CROWD_MS) return;
    this.drawnAt = performance.now();
    const view = this.map.getBounds();
    this.inView = [...pool.servers.values()].filter(server => view.contains(this.space.toMap(server.location)));
    // The margin keeps the marks from flickering between their two sizes.
    const crowd = this.isCrowded ? 0.8 * CROWD : CROWD;
    this.isCrowded = this.inView.length > crowd;
    for (const server of pool.servers.values()) this.drawMark("server", server.id, server.location, server.state);
    for (const request of pool.requests.values()) {
      // Once it is known where a job under way will end, that place matters more than the pickup.
      const isUnderWay = request.state === "running" && request.heading !== null;
      const location = isUnderWay ? request.heading : request.location;
      const look = isUnderWay ? "dropoff" : request.state;
      this.drawMark("request", request.id, location, isLongWait(request) ? "longWait" : look);
      if (pool.servers.has(request.server)) this.drawLine(request, location, look);
    }
    removeUnless(this.marks.server, id => pool.servers.has(id));
    removeUnless(this.marks.request, id => pool.requests.has(id));
    removeUnless(this.lines, id => pool.servers.has(pool.requests.get(id)?.server));
  }

  drawMark(kind, id, location, look) {
    if (!this.marks[kind].has(id)) this.marks[kind].set(id, this.newMark(kind, id, location));
    const mark = this.marks[kind].get(id);
    if (mark.location !== location) mark.setLatLng(this.space.toMap(location, kind));
    const isRoutine = ["free", "busy", "running", "dropoff"].includes(look);
    const isSmall = this.isCrowded && isRoutine;
    if (mark.look !== look || mark.isSmall !== isSmall) {
      const style = MARKS[look];
      mark.setStyle({...style, stroke: !isSmall, radius: isSmall ? 0.6 * style.radius : style.radius});
      if (!isRoutine) mark.bringToFront();
      else if (kind === "request") mark.bringToBack();
    }
    Object.assign(mark, {location, look, isSmall});
  }

  newMark(kind, id, location) {
    const mark = new Mark(this.space.toMap(location, kind), {bubblingMouseEvents: false});
    mark.on("click", () => this.onClick({kind, id}));
    mark.on("mouseover", () => {
      // Leaflet would read a string as HTML.
      const record = pool[`${kind}s`].get(id);
      const text = make("bdi", `${id} · ${stageName(record?.stage ?? record?.state ?? "ended")}`);
      this.pointedAt = mark;
      this.tooltip.setContent(text).setLatLng(mark.getLatLng()).addTo(this.map);
    });
    mark.on("mouseout remove", () => this.pointedAt === mark && this.tooltip.remove());
    return mark.addTo(this.map);
  }

  drawLine(request, end, look) {
    if (!this.lines.has(request.id)) {
      this.lines.set(request.id, L.polyline([], {interactive: false}).addTo(this.map).bringToBack());
    }
    const line = this.lines.get(request.id);
    const start = pool.servers.get(request.server).location;
    if (line.start !== start || line.end !== end) {
      line.setLatLngs([this.space.toMap(start, "server"), this.space.toMap(end, "request")]);
    }
    const style = LINES[this.isCrowded && look === "running" ? "crowded" : look];
    if (line.style !== style) line.setStyle(style);
    Object.assign(line, {start, end, style});
  }
}

function removeUnless(layers, isWanted) {
  for (const [id, layer] of layers) {
    if (isWanted(id)) continue;
    layer.remove();
    layers.delete(id);
  }
}
