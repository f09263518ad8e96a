// The pool's own streets. They are read once for each map, and drawn into tiles, so that moving cabs never redraw them.
// pages/streets.py says how they are packed.
import {call, poolAddress, sleep} from "./api.js";
import {make} from "./dom.js";
import {colour} from "./marks.js";
import {pool} from "./state.js";

const RETRY_MS = 5_000;
const TILE = 512;  // pixels
const STYLES = [["street", 1], ["main-street", 1.7], ["highway", 2.4]];  // the colour and the width of each rank

// Each point's x and y in pixels at zoom 0, and its rank.
function unpack(buffer, map, space) {
  const [originX, originY] = new Float64Array(buffer, 0, 2);
  const points = Float64Array.from(new Float32Array(buffer, 16));
  for (let at = 0; at < points.length; at += 3) {
    const pixel = map.project(space.fromXY(originX + points[at], originY + points[at + 1]), 0);
    points[at] = pixel.x;
    points[at + 1] = pixel.y;
  }
  return points;
}

// The streets in one tile, as a path for each rank.
function pathsIn(tile, points) {
  const paths = STYLES.map(() => new Path2D());
  const scale = 2 ** tile.z;
  const misses = (a, b) => Math.max(a, b) < -10 || Math.min(a, b) > TILE + 10;
  let lastX = 0;
  let lastY = 0;
  for (let at = 0; at < points.length; at += 3) {
    const x = points[at] * scale - tile.x * TILE;
    const y = points[at + 1] * scale - tile.y * TILE;
    const rank = points[at + 2];
    const isTiny = rank && points[at + 5] && Math.abs(x - lastX) + Math.abs(y - lastY) < 2;
    if (isTiny) continue;  // a bend that would not be seen
    if (rank && !misses(x, lastX) && !misses(y, lastY)) {
      paths[rank - 1].moveTo(lastX, lastY);
      paths[rank - 1].lineTo(x, y);
    }
    lastX = x;
    lastY = y;
  }
  return paths;
}

function drawTile(tile, points, space) {
  const canvas = make("canvas", {width: TILE * devicePixelRatio, height: TILE * devicePixelRatio});
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const widening = space.isGlobe ? Math.min(Math.max(1.5 ** (tile.z - 13), 0.6), 5) : 1.5;
  context.lineCap = widening > 1.5 ? "round" : "butt";
  pathsIn(tile, points).forEach((path, index) => {
    const [name, width] = STYLES[index];
    context.strokeStyle = colour(name);
    context.lineWidth = width * widening;
    context.stroke(path);
  });
  return canvas;
}

export class StreetsLayer {
  number = null;  // of the pool's map
  tiles = null;

  constructor(map, space) {
    Object.assign(this, {map, space});
  }

  draw() {
    if (this.number !== pool.streets.map) this.load(this.number = pool.streets.map);
  }

  async load(number) {
    const {map, space} = this;
    const noTimeLimit = {signal: null};  // a large city takes a while on a slow line
    const read = () => call(poolAddress("view/streets"), noTimeLimit, response => response.arrayBuffer()).catch(() => null);
    let buffer;
    while (!(buffer = await read())) await sleep(RETRY_MS);  // feed.js says when the service is away
    if (number !== this.number) return;
    const points = unpack(buffer, map, space);
    const Streets = L.GridLayer.extend({createTile: tile => drawTile(tile, points, space)});
    const limits = {minZoom: map.getMinZoom(), maxZoom: map.getMaxZoom()};
    this.tiles?.remove();
    // Without `noWrap`, the tiles beyond the date line would be empty.
    this.tiles = new Streets({tileSize: TILE, noWrap: true, updateWhenZooming: false, ...limits}).addTo(map);
  }
}
