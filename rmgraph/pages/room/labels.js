// The ids beside the servers, once the map is zoomed in far enough for them to be read.
import {idText, make} from "./dom.js";
import {spotlight} from "./selection.js";

const MOST = 40;
const SIZE = {x: 56, y: 15};  // of a usual label, in pixels

export class Labels {
  shown = new Map();

  constructor(map, fleet) {
    Object.assign(this, {map, fleet});
  }

  // Of labels that would cover each other, the first stays.
  apart(servers) {
    const kept = new Map();
    const taken = [];
    for (const {id} of servers) {
      const mark = this.fleet.marks.server.get(id);
      const point = this.map.latLngToLayerPoint(mark.getLatLng());
      if (taken.some(other => Math.abs(other.x - point.x) < SIZE.x && Math.abs(other.y - point.y) < SIZE.y)) continue;
      kept.set(id, mark);
      taken.push(point);
    }
    return kept;
  }

  draw() {
    const {inView} = this.fleet;
    const standsOut = ({id}) => id === spotlight.server || spotlight.candidates.includes(id);
    const wanted = this.apart([...inView.filter(standsOut), ...inView.length <= MOST ? inView : []]);
    for (const [id, label] of this.shown) {
      if (wanted.has(id)) continue;
      label.remove();
      this.shown.delete(id);
    }
    for (const [id, mark] of wanted) {
      if (!this.shown.has(id)) this.shown.set(id, textMarker(mark.getLatLng(), idText(id), "label").addTo(this.map));
      this.shown.get(id).setLatLng(mark.getLatLng());
    }
  }
}

// As a rule, text lies below the marks, so that it never hides a request.
export function textMarker(point, text, className, pane = "text") {
  const icon = L.divIcon({html: make("bdi", text), className, iconSize: null});
  return L.marker(point, {icon, pane, interactive: false, keyboard: false});
}
