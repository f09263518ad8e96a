// Lines at round coordinates, for a map that has no streets.
import {textMarker} from "./labels.js";
import {colour} from "./marks.js";

const LEAST_GAP = 110;  // pixels between two lines

// The multiples of 1, 2 or 5 times a power of ten that lie between two values.
function roundValues(low, high, pixels) {
  const least = (high - low) * LEAST_GAP / pixels;
  const power = 10 ** Math.floor(Math.log10(least));
  const gap = [1, 2, 5, 10].map(factor => factor * power).find(each => each >= least);
  const first = Math.ceil(low / gap);
  const length = Math.floor(high / gap) - first + 1;
  return Array.from({length}, (_, k) => Number(((first + k) * gap).toPrecision(12)));
}

export function addGrid(map, space) {
  const group = L.layerGroup().addTo(map);
  const style = {color: colour("street"), weight: 1, interactive: false, renderer: L.svg({pane: "tilePane"})};

  function draw() {
    const view = map.getBounds();
    const wider = view.pad(1);
    group.clearLayers();
    for (const x of roundValues(view.getWest(), view.getEast(), map.getSize().x)) {
      const text = space.isGlobe ? L.Util.formatNum(L.latLng(0, x).wrap().lng) : x;
      group.addLayer(L.polyline([[wider.getSouth(), x], [wider.getNorth(), x]], style));
      group.addLayer(textMarker([space.isLine ? -20 : view.getNorth(), x], String(text), "tick"));
    }
    for (const y of space.isLine ? [0] : roundValues(view.getSouth(), view.getNorth(), map.getSize().y)) {
      group.addLayer(L.polyline([[y, wider.getWest()], [y, wider.getEast()]], {...style, weight: space.isLine ? 4 : 1}));
      if (!space.isLine) group.addLayer(textMarker([y, view.getWest()], String(y), "tick"));
    }
  }

  map.on("moveend", draw);
  draw();
}
