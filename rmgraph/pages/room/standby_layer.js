// The places where idle servers should wait. They take the service some work, so they are read only while shown.
import {get} from "./api.js";
import {element} from "./dom.js";
import {colour, Mark, MARKS} from "./marks.js";
import {notify} from "./notices.js";
import {pool} from "./state.js";

const REFRESH_MS = 20_000;
const checkbox = element("standby");

export class StandbyLayer {
  advice = [];
  dueAt = 0;

  constructor(map, space) {
    this.space = space;
    this.marks = L.layerGroup().addTo(map);
    const style = {color: colour("free"), weight: 1.5, dashArray: "2 5", interactive: false};
    this.lines = L.polyline([], style).addTo(map);
    checkbox.onchange = () => checkbox.checked ? this.read(true) : this.show([]);
  }

  async read(isAsked) {
    this.dueAt = performance.now() + REFRESH_MS;
    try {
      const {standby} = await get("standby");
      if (checkbox.checked) this.show(standby);
      if (isAsked && !standby.length) notify("No idle server needs to move now.");
    } catch (error) {
      if (isAsked) notify(error.message, "error");
    }
  }

  show(standby) {
    this.advice = standby.map(each => ({id: each.server, point: this.space.toMap(pool.setup.axes.map(axis => each[axis]))}));
    this.marks.clearLayers();
    for (const {point} of this.advice) this.marks.addLayer(new Mark(point, {...MARKS.standby, interactive: false}));
    this.lines.setLatLngs([]);
  }

  draw() {
    element("standby-switch").hidden = !pool.setup.learns;
    if (!checkbox.checked) return;
    if (performance.now() > this.dueAt) this.read(false);
    const idle = this.advice.filter(({id}) => pool.servers.get(id)?.state === "free");
    this.lines.setLatLngs(idle.map(({id, point}) => [this.space.toMap(pool.servers.get(id).location), point]));
  }
}
