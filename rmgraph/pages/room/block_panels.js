// The form that blocks a street, and the panel of a block that is in force.
import {block, unblock} from "./actions.js";
import {facts, fill, make} from "./dom.js";
import {field, formPanel, numberInput, pickOnMap, PlaceField, textInput, timeIn, timeInput, wideField} from "./fields.js";
import {spotlight} from "./selection.js";
import {blockNamed, now, pool} from "./state.js";
import {cost, place, timeOfDay} from "./words.js";

const radiusUnit = () => pool.setup.axes[0] === "lat" ? "m" : null;

export function newBlockPanel() {
  const where = new PlaceField("Street", {required: true});
  const name = textInput({required: true, placeholder: "Road works"});
  const radius = numberInput({min: 0, placeholder: "Only that street"});
  const until = timeInput();
  const keepMap = pickOnMap([where]);

  async function submit() {
    const fields = {id: name.value.trim(), location: where.location, radius: radius.valueAsNumber || undefined};
    return await block({...fields, until: timeIn(until)}) && {kind: "block", id: fields.id};
  }

  function update() {
    keepMap();
    // The same name again would move that block, and open its streets.
    name.setCustomValidity(blockNamed(name.value.trim()) ? "Another block has this name." : "");
    until.setCustomValidity(timeIn(until) <= now() ? "This time has passed." : "");
  }

  const parts = [
    where.box,
    field("Name", name),
    pool.setup.has_streets && field(radiusUnit() ? "Radius in metres" : "Radius", radius),
    wideField("Until, if it is known", until),
  ];
  return formPanel({title: "Block a street", parts, verb: "Block", submit, update});
}

export function blockPanel(id) {
  const list = make("dl.facts");
  const lift = make("button", {onclick: () => unblock(id)}, "Unblock");

  function update() {
    const found = blockNamed(id);
    spotlight.places = found ? [{location: found.location}] : [];
    lift.disabled = !found;
    fill(list, Object.entries(found ? factsOf(found) : {"Closes": "Nothing now"}), facts);
  }

  return {title: `Block ${id}`, children: [pool.setup.may_write && make("div.controls", lift), list], update};
}

const factsOf = ({location, radius, until}) => ({
  "Place": place(location),
  "Closes": radius === null ? "The street there" : `Every street within ${cost(radius, radiusUnit())}`,
  "Until": until === null ? "It is unblocked" : timeOfDay(until),
});
