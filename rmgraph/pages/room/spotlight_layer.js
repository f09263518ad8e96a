// Points out what the panel is about: its places and its server, and the lines between them.
import {textMarker} from "./labels.js";
import {colour} from "./marks.js";
import {spotlight} from "./selection.js";
import {pool} from "./state.js";

// The points of the map that are pointed out, the server's first.
export function spotlitPoints(space) {
  const server = pool.servers.get(spotlight.server);
  const places = spotlight.places.map(({location}) => space.toMap(location, "request"));
  return server ? [space.toMap(server.location, "server"), ...places] : places;
}

export class SpotlightLayer {
  drawn = null;

  constructor(map, space) {
    this.space = space;
    this.style = {color: colour("ink"), interactive: false, fill: false};
    this.group = L.layerGroup().addTo(map);
  }

  draw() {
    const points = spotlitPoints(this.space);
    const starts = spotlight.candidates.map(id => pool.servers.get(id)?.location).filter(Boolean);
    const wanted = JSON.stringify([points, spotlight.places, spotlight.isPastPickup, starts]);
    if (wanted === this.drawn) return;
    this.drawn = wanted;
    this.group.clearLayers();
    const places = points.slice(points.length - spotlight.places.length);
    const behind = (line, style) => L.polyline(line, {...this.style, ...style}).addTo(this.group).bringToBack();
    behind(spotlight.isPastPickup ? points.filter(point => point !== places[0]) : points, {weight: 2.5});
    if (places.length) behind(starts.map(start => [this.space.toMap(start, "server"), places[0]]), {weight: 1.5, dashArray: "1 5"});
    for (const point of points) this.group.addLayer(L.circleMarker(point, {...this.style, weight: 2.5, radius: 15}));
    spotlight.places.forEach(({name}, index) => {
      // A place may have no mark of its own, such as the pickup of a ride that is under way.
      L.circleMarker(places[index], {...this.style, radius: 2, weight: 4}).addTo(this.group).bringToBack();
      if (name) this.group.addLayer(textMarker(places[index], name, "place-name", "tooltipPane"));
    });
  }
}
