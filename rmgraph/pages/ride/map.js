// The rider's map. It always fits the ride, so there is nothing to pan or zoom.

const TILE = 256; // pixels
const CLOSEST_ZOOM = 17;
const MARGIN = 56; // pixels between the ride and the edge
const STREET_UNIT = 1e-5; // degrees

const byId = (id) => document.getElementById(id);

function shape(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

// Web Mercator, with the world from 0 to 1.
function mercator([lat, lon]) {
  return [lon / 360 + 0.5, 0.5 - Math.asinh(Math.tan((lat * Math.PI) / 180)) / (2 * Math.PI)];
}

// A street comes as its first point and the steps to the others.
function pointsOf(steps) {
  const points = [];
  for (let k = 0, lat = 0, lon = 0; k < steps.length; k += 2) {
    lat += steps[k];
    lon += steps[k + 1];
    points.push(mercator([lat * STREET_UNIT, lon * STREET_UNIT]));
  }
  return points;
}

// The scale is a power of two, so that tiles stay sharp and the view seldom jumps.
function viewOf(points, { width, height }, largestScale) {
  const spans = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [across, down] = spans.map((span) => Math.max(...span) - Math.min(...span));
  const [x, y] = spans.map((span) => (Math.max(...span) + Math.min(...span)) / 2);
  const fitting = Math.min((width - 2 * MARGIN) / across, (height - 2 * MARGIN) / down, largestScale);
  const scale = 2 ** Math.floor(Math.log2(fitting));
  const [left, top] = [Math.round(x * scale - width / 2), Math.round(y * scale - height / 2)];
  return { scale, left, top, width, height, at: (point) => [point[0] * scale - left, point[1] * scale - top] };
}

// Tiles that are already shown are kept, so that they do not flicker.
function tilesIn(view, template) {
  const shown = new Map([...byId("ground").children].map((image) => [image.getAttribute("href"), image]));
  const count = view.scale / TILE;
  const images = [];
  for (let x = Math.floor(view.left / TILE); x * TILE < view.left + view.width; x++) {
    for (let y = Math.floor(view.top / TILE); y * TILE < view.top + view.height; y++) {
      const values = { x, y, z: Math.log2(count), "-y": count - 1 - y, r: "" };
      const href = template.replace(/\{(-?\w)\}/g, (_, name) => values[name]);
      const image = shown.get(href) ?? shape("image", { href, width: TILE, height: TILE });
      image.setAttribute("x", x * TILE - view.left);
      image.setAttribute("y", y * TILE - view.top);
      images.push(image);
    }
  }
  return images;
}

function showCredit(map) {
  const words = map.credit ?? "";
  const link = Object.assign(document.createElement("a"), {
    href: "https://www.openstreetmap.org/copyright",
    textContent: words.includes("ODbL") ? words : `${words} (ODbL)`,
  });
  byId("credit").replaceChildren(words.includes("OpenStreetMap") ? link : words);
}

// Each mark is its class, its label, its location, and how far below it the label stands.
function drawMap(map, marks) {
  const placed = marks.filter(([, , location]) => Array.isArray(location) && location.length === 2);
  byId("map").hidden = !map || !placed.length;
  if (byId("map").hidden) return;
  const flat = map.geographic ? mercator : ([x, y]) => [x, -y];
  const points = placed.map(([, , location]) => flat(location));
  const largestScale = map.geographic ? TILE * 2 ** CLOSEST_ZOOM : 2 ** 20;
  const view = viewOf(points, byId("map").getBoundingClientRect(), largestScale);

  const line = (steps) => `M${pointsOf(steps).map((point) => view.at(point).map(Math.round)).join("L")}`;
  const ground = map.tiles ? tilesIn(view, map.tiles) : [shape("path", { d: map.streets.map(line).join("") })];
  byId("ground").replaceChildren(...ground);
  byId("marks").replaceChildren(
    ...placed.map(([name, label, , below], k) =>
      shape(
        "g",
        { class: name, transform: `translate(${view.at(points[k])})` },
        shape("circle", { r: name === "cab" ? 8 : 11 }),
        shape("text", { y: below }, label),
      ),
    ),
  );
  showCredit(map);
}

