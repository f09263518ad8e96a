// The parts that the panels of a request and of a server share.
import {idText, make} from "./dom.js";
import {select, spotlight} from "./selection.js";
import {pool} from "./state.js";

export const linkTo = (kind, id) => make("button.link", {ariaLabel: id, onclick: () => select({kind, id})}, idText(id));

// While it is on, the map moves with the server that the panel points out. Dragging the map turns it off.
export function followSwitch() {
  const checkbox = make("input", {type: "checkbox", onchange: () => spotlight.follows = checkbox.checked});
  const box = make("label.switch", checkbox, "Follow on the map");

  function update() {
    box.hidden = !pool.servers.has(spotlight.server) || pool.setup.axes[0] === "place";
    checkbox.checked = spotlight.follows;
  }

  return {box, update};
}
