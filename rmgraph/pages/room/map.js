// The map: its background, its view, and its clicks. Leaflet pans and zooms it.
import {BlocksLayer} from "./blocks_layer.js";
import {element} from "./dom.js";
import {FleetLayer} from "./fleet_layer.js";
import {addGrid} from "./grid.js";
import {Labels} from "./labels.js";
import {drawMargin} from "./margin.js";
import {NamesLayer} from "./names_layer.js";
import {select, selected, spotlight} from "./selection.js";
import {spaceOf} from "./space.js";
import {SpotlightLayer, spotlitPoints} from "./spotlight_layer.js";
import {StandbyLayer} from "./standby_layer.js";
import {pool} from "./state.js";
import {StreetsLayer} from "./streets.js";

const MARGIN = 50;  // pixels around what is brought into view
const CLOSE_ZOOM = 15;  // the map zooms in so far on a trip whose marks would cover each other

export let map = null;
let space = null;
let layers = [];
let isMoving = false;
let isTouched = false;  // until the operator has moved the map, a growing fleet is kept in view
let framed = 0;  // how many servers there were at the last fit
let inView = {choice: null, places: null};  // what was last brought into view

const hasTiles = () => Boolean(pool.setup.tiles && space.isGlobe);

function create() {
  const {tiles, has_streets, frame} = pool.setup;
  map = L.map("map", {
    attributionControl: false, zoomSnap: 0.25, boxZoom: false, doubleClickZoom: false, fadeAnimation: false,
    renderer: L.canvas({padding: 0.1, tolerance: L.Browser.mobile ? 10 : 4}), ...space.options,
  });
  map.createPane("text");
  fit(frame?.map(([x, y]) => L.latLng(y, x)) ?? []);

  const fleet = new FleetLayer(map, space, select);
  layers = [fleet, new Labels(map, fleet), new SpotlightLayer(map, space), new StandbyLayer(map, space)];
  if (has_streets) layers.push(new BlocksLayer(map, space), new NamesLayer(map, space, {writesNames: !hasTiles()}));
  if (hasTiles()) L.tileLayer(tiles.url, {maxZoom: 19}).addTo(map);
  else if (has_streets) layers.push(new StreetsLayer(map, space));
  else addGrid(map, space);
  if (space.isGlobe) L.control.scale({imperial: false, position: "topleft"}).addTo(map);
  listen();
}

function listen() {
  map.on("click", event => pick(event.latlng));
  map.on("keypress", event => event.originalEvent.key === "Enter" && event.originalEvent.target === map.getContainer()
    && pick(map.getCenter()) && event.originalEvent.preventDefault());
  map.on("movestart", () => isMoving = true);
  map.on("moveend", () => isMoving = false);
  map.on("dragstart", () => spotlight.follows = false);
  for (const use of ["pointerdown", "wheel", "keydown"]) element("map").addEventListener(use, () => isTouched = true, true);
  element("fit").onclick = () => {
    spotlight.follows = false;
    fitAll();
  };
  // Leaflet notices only the browser's size, and the panel changes the map's too.
  new ResizeObserver(() => {
    map.invalidateSize();
    const [first] = spotlitPoints(space);
    if (first) map.panInside(first, {padding: [MARGIN, MARGIN], animate: false});
  }).observe(element("map"));
}

// Give a point to the form that is open, if it takes one. It is rounded to about a pixel.
function pick(point) {
  if (!spotlight.onPick) return false;
  const pixel = (map.getBounds().getEast() - map.getBounds().getWest()) / map.getSize().x;
  const decimals = Math.min(Math.max(Math.ceil(-Math.log10(pixel)) + 1, 0), 20);
  spotlight.onPick(space.toLocation(point).map(value => Number(value.toFixed(decimals))));
  return true;
}

function fit(points) {
  framed = pool.servers.size;
  const bounds = L.latLngBounds(points.length ? points : [[0, 0]]);
  if (bounds.getNorthEast().equals(bounds.getSouthWest(), 0)) {
    const {lat, lng} = bounds.getCenter();
    const half = space.isGlobe && !points.length ? 60 : space.leastSpan / 2;
    bounds.extend([lat - half, lng - half]).extend([lat + half, lng + half]);
  }
  map.fitBounds(bounds, {padding: [30, 30], animate: false, maxZoom: space.isGlobe ? 17 : undefined});
}

function fitAll() {
  const onTheMap = [...pool.servers.values(), ...pool.requests.values()].filter(record => record.state !== "away");
  if (onTheMap.length) fit(onTheMap.map(record => space.toMap(record.location)));
}

// What is opened comes into view, and so does a place that is pasted into a form.
function showSpotlit() {
  const points = spotlitPoints(space);
  if (spotlight.follows && pool.servers.has(spotlight.server)) {
    if (!isMoving && map.latLngToContainerPoint(points[0]).distanceTo(map.getSize().divideBy(2)) > 2) {
      map.panTo(points[0], {animate: false});
    }
    return;
  }
  const places = JSON.stringify(spotlight.places);
  if (!points.length || spotlight.isTyping || (inView.choice === selected && inView.places === places)) return;
  inView = {choice: selected, places};
  map.invalidateSize();
  const bounds = L.latLngBounds(points);
  const span = map.project(bounds.getNorthEast()).distanceTo(map.project(bounds.getSouthWest()));
  const isCramped = space.isGlobe && points.length > 1 && !spotlight.onPick && span < 2 * MARGIN;
  if (!isCramped && map.getBounds().pad(-0.02).contains(bounds)) return;
  const maxZoom = isCramped ? Math.max(map.getZoom(), CLOSE_ZOOM) : map.getZoom();
  map.fitBounds(bounds, {padding: [MARGIN, MARGIN], maxZoom, animate: false});
}

export function drawMap() {
  space ??= spaceOf(pool.setup);
  element("chart").hidden = !space;
  if (!space) return;
  drawMargin(hasTiles());
  if (!map) create();
  element("map").classList.toggle("picking", Boolean(spotlight.onPick));
  if (!isTouched && pool.servers.size > 2 * framed) fitAll();
  showSpotlit();
  // While the map is dragged, its canvas only slides. Drawing on it then would make it stutter.
  if (!isMoving) for (const layer of layers) layer.draw();
}
