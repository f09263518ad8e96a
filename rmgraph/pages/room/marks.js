// How each state looks on the map. States differ in shape too, for those who cannot tell the colours apart.
// room.css has the colours.

export const colour = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// The corners of each shape, for a radius of 1.
const CORNERS = {
  square: [[-0.85, -0.85], [0.85, -0.85], [0.85, 0.85], [-0.85, 0.85]],
  diamond: [[0, -1], [1, 0], [0, 1], [-1, 0]],
  triangle: [[0, -1], [1, 0.8], [-1, 0.8]],
};

// Leaflet draws only circles on a canvas. This uses its internals for the other shapes.
export const Mark = L.CircleMarker.extend({
  _updatePath() {
    const corners = CORNERS[this.options.shape];
    if (!corners) return L.CircleMarker.prototype._updatePath.call(this);
    if (!this._renderer._drawing || this._empty()) return;
    const context = this._renderer._ctx;
    context.beginPath();
    for (const [x, y] of corners) context.lineTo(this._point.x + x * this._radius, this._point.y + y * this._radius);
    context.closePath();
    this._renderer._fillStroke(context, this);
  },
});

const solid = (name, shape, radius) =>
  ({shape, radius, fillColor: colour(name), fillOpacity: 1, color: colour("paper"), weight: 1.5});
const hollow = (name, shape, radius) =>
  ({shape, radius, fillColor: colour("paper"), fillOpacity: 1, color: colour(name), weight: 2});

export const MARKS = {
  free: solid("free", "circle", 6.5),
  busy: solid("busy", "square", 5.5),
  paused: hollow("paused", "circle", 4.5),
  silent: solid("silent", "triangle", 10),
  away: hollow("silent", "triangle", 7),
  retired: hollow("paused", "square", 4.5),
  unserved: hollow("alarm", "diamond", 9),
  waiting: solid("waiting", "diamond", 9),
  longWait: solid("alarm", "diamond", 13),
  offered: solid("offered", "diamond", 9),
  booked: hollow("booked", "diamond", 6.5),
  running: solid("busy", "diamond", 5),
  dropoff: {...hollow("busy", "diamond", 3), weight: 1},
  standby: hollow("free", "square", 4),
  blocked: solid("alarm", "square", 6.5),
};

// The legend.
export const MEANINGS = {
  free: "Free", busy: "Busy", paused: "Paused", silent: "Silent", away: "Off the map", retired: "Retired",
  waiting: "Waiting", longWait: "Long wait", unserved: "Not served", offered: "Offered", booked: "Booked",
  running: "Pickup", dropoff: "Drop-off", standby: "Standby place", blocked: "Blocked",
};

function svgElement(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// A mark as it stands beside a text. What has no mark on the map gets a grey square.
export function symbol(look) {
  const {shape, radius, fillColor: fill, color: stroke, weight} = MARKS[look] ?? solid("paused", "square", 5.5);
  const size = Math.min(radius, 7);
  const paint = {fill, stroke, "stroke-width": weight};
  const points = CORNERS[shape]?.map(corner => corner.map(part => part * size)).join(" ");
  const picture = svgElement("svg", {class: "mark", viewBox: "-8 -8 16 16", "aria-hidden": true});
  picture.append(points ? svgElement("polygon", {points, ...paint}) : svgElement("circle", {r: size, ...paint}));
  return picture;
}

// The lines from a server to its request.
export const LINES = {
  offered: {color: colour("offered"), weight: 2.5, opacity: 1, dashArray: "5 5"},
  running: {color: colour("busy"), weight: 1.5, opacity: 0.75, dashArray: null},
  crowded: {color: colour("busy"), weight: 1, opacity: 0.4, dashArray: null},  // running, among many
  dropoff: {color: colour("busy"), weight: 1, opacity: 0.25, dashArray: null},
};
