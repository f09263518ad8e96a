// The form for a server that joins the fleet.
import {add} from "./actions.js";
import {field, formPanel, numberInput, pickOnMap, PlaceField, TagsField, textInput} from "./fields.js";

export function newServerPanel() {
  const id = textInput({required: true});
  const capacity = numberInput({required: true, min: 1, step: 1, value: 1});
  const place = new PlaceField("Place", {required: true});
  const tags = new TagsField("Tags");
  const keepMap = pickOnMap([place]);

  async function submit() {
    const fields = {id: id.value.trim(), location: place.location, tags: tags.tags, capacity: capacity.valueAsNumber};
    return await add(fields) && {kind: "server", id: fields.id};
  }

  function update() {
    keepMap();
    tags.update();
  }

  const parts = [field("Id", id), field("Requests at a time", capacity), place.box, tags.box];
  return formPanel({title: "New server", parts, verb: "Add server", submit, update});
}
