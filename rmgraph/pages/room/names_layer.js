// Writes the streets' names on the map, and points out the street that the operator has looked for.
import {get} from "./api.js";
import {textMarker} from "./labels.js";
import {colour} from "./marks.js";
import {notify} from "./notices.js";
import {shownStreet, streetLabels} from "./street_names.js";

const LEAST_ZOOM = 15;
const MOST = 80;
const LETTER = 6;  // pixels, about
const GAP = 14;  // pixels between two names
const REPEAT_GAP = 400;  // and between two of the same

export class NamesLayer {
  drawn = {labels: null, view: null};
  street = shownStreet;

  // A street map from elsewhere has names of its own.
  constructor(map, space, {writesNames}) {
    Object.assign(this, {map, space, writesNames});
    this.names = L.layerGroup().addTo(map);
    this.line = L.polyline([], {color: colour("found"), weight: 9, opacity: 0.6, interactive: false}).addTo(map);
  }

  draw() {
    if (this.street !== shownStreet) this.pointOut(this.street = shownStreet);
    const labels = this.writesNames ? streetLabels() : null;
    const view = this.map.getBounds().toBBoxString();
    if (labels === this.drawn.labels && view === this.drawn.view) return;
    this.drawn = {labels, view};
    this.names.clearLayers();
    if (labels && this.map.getZoom() >= LEAST_ZOOM) this.write(labels);
  }

  // Long streets go first, and a name that would touch another is left out.
  write(labels) {
    const view = this.map.getBounds();
    const taken = [];
    for (const [name, places] of Object.entries(labels).sort((a, b) => b[1].length - a[1].length)) {
      for (const [lat, lon, angle] of places) {
        const point = this.space.toMap([lat, lon]);
        if (taken.length >= MOST || !view.contains(point)) continue;
        const middle = this.map.latLngToLayerPoint(point);
        const dots = dotsAlong(middle, angle, LETTER * name.length);
        const isTooNear = other => (other.name === name && other.middle.distanceTo(middle) < REPEAT_GAP)
          || other.dots.some(dot => dots.some(own => own.distanceTo(dot) < GAP));
        if (taken.some(isTooNear)) continue;
        taken.push({name, middle, dots});
        const marker = textMarker(point, name, "street-name").addTo(this.names);
        marker.getElement().firstChild.style.transform = `translate(-50%, -50%) rotate(${angle}deg)`;
      }
    }
  }

  async pointOut(street) {
    this.line.setLatLngs([]);
    if (street.name === null) return;
    const lines = await get("view/street", {name: street.name}).catch(error => notify(error.message, "error"));
    if (street !== shownStreet || !lines?.length) return;
    this.line.setLatLngs(lines.map(line => line.map(location => this.space.toMap(location)))).bringToBack();
    this.map.fitBounds(this.line.getBounds(), {padding: [40, 40], maxZoom: 17, animate: false});
  }
}

// Points that cover a text of this length.
function dotsAlong(middle, angle, length) {
  const step = L.point(Math.cos(angle * Math.PI / 180), Math.sin(angle * Math.PI / 180)).multiplyBy(GAP);
  const half = Math.ceil(length / 2 / GAP);
  return Array.from({length: 2 * half + 1}, (_, k) => middle.add(step.multiplyBy(k - half)));
}
