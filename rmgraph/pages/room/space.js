// How a pool's locations lie on the map: on the globe, in a plane, or along a line.
// Each space has Leaflet's `options`, `toMap` for a location, and `toLocation` for a point of the map.

const FLAT = {crs: L.CRS.Simple, minZoom: -40, maxZoom: 40};
const REQUEST_LANE = 70;  // pixels above a line, on which requests would hide the servers

// On a line only x zooms, and y is in pixels.
const ALONG_X = L.extend({}, L.CRS.Simple, {
  latLngToPoint: (point, zoom) => L.point(point.lng * 2 ** zoom, -point.lat),
  pointToLatLng: (point, zoom) => L.latLng(-point.y, point.x / 2 ** zoom),
});

function globe(frame) {
  // Longitudes are kept near the first one, so that a city on the date line stays in one piece.
  let first = frame?.[0][0];
  function fromXY(lon, lat) {
    first ??= lon;
    return L.latLng(lat, lon + 360 * Math.round((first - lon) / 360));
  }
  return {
    isGlobe: true,
    options: {minZoom: 1, maxZoom: 19},
    leastSpan: 0.01,
    fromXY,
    toMap: ([lat, lon]) => fromXY(lon, lat),
    toLocation: point => [point.lat, point.wrap().lng],
  };
}

const flat = {leastSpan: 10, fromXY: (x, y) => L.latLng(y, x)};

// Of more than two coordinates, it shows the first two.
const plane = {...flat, options: FLAT, toMap: ([x, y]) => L.latLng(y, x), toLocation: point => [point.lng, point.lat]};

const line = {
  ...flat,
  isLine: true,
  options: {...FLAT, crs: ALONG_X, zoomAnimation: false, scrollWheelZoom: "center", touchZoom: "center"},
  toMap: ([x], kind) => L.latLng(kind === "request" ? REQUEST_LANE : 0, x),
  toLocation: point => [point.lng],
};

// It is null for a pool whose places have only names.
export function spaceOf({axes, frame}) {
  if (axes[0] === "place") return null;
  if (axes[0] === "lat") return globe(frame);
  return axes.length === 1 ? line : plane;
}
