// The form for a new request. Its place comes from a click on the map, or is typed.
import {enter} from "./actions.js";
import {Candidates} from "./candidates.js";
import {make} from "./dom.js";
import {select, selected, spotlight} from "./selection.js";
import {pool} from "./state.js";

const field = (label, input) => make("label", label, input);
const text = more => make("input", {autocomplete: "off", ...more});
const number = more => make("input", {type: "number", step: "any", ...more});

// The id is made before the request is sent, so that sending it twice orders one cab.
const newId = () => `desk-${Date.now().toString(36).slice(-7)}${Math.floor(36 * Math.random()).toString(36)}`;

export function entryPanel() {
  const {axes, places, takes_bookings} = pool.setup;
  const isNamed = axes[0] === "place";
  const where = axes.map(() => isNamed ? text({required: true}) : number({required: true}));
  const id = text({required: true, value: newId()});
  const needs = text({placeholder: "ramp, van"});
  const priority = number();
  const pickup = make("input", {type: "datetime-local"});
  const note = text();
  const submit = make("button.primary", "Send request");
  const candidates = new Candidates();
  if (isNamed) where[0].setAttribute("list", "places");

  const form = make(
    "form.entry",
    ...axes.map((axis, k) => field(axis, where[k])),
    field("Needs", needs),
    field("Priority", priority),
    field("Id", id),
    field("Note", note),
    takes_bookings && field("Pickup at, for a booking", pickup),
    make("datalist", {id: "places"}, ...places.map(name => new Option(name))),
    submit,
  );

  const valueOf = input => isNamed ? input.value : input.valueAsNumber;
  const tags = () => needs.value.split(/[,;]/).map(tag => tag.trim()).filter(Boolean);

  form.onsubmit = async event => {
    event.preventDefault();
    const opened = selected;
    const answer = await enter({
      id: id.value,
      ...Object.fromEntries(axes.map((axis, k) => [axis, valueOf(where[k])])),
      needs: tags(),
      priority: priority.value ? priority.valueAsNumber : undefined,
      pickup_at: pickup.value ? new Date(pickup.value).toISOString() : undefined,
      data: note.value ? {note: note.value} : undefined,
    });
    if (answer && selected === opened) select({kind: "request", id: answer.request});
  };

  // map.js calls this with the coordinates of a click.
  selected.onPick = coordinates => {
    coordinates.forEach((value, k) => where[k].value = value);
    (where.find(input => !input.value) ?? needs).focus();
  };

  function update() {
    const isPlaced = where.every(input => input.value);
    spotlight.location = isPlaced ? (isNamed ? where[0].value : where.map(valueOf)) : null;
    candidates.update(isPlaced ? {location: spotlight.location, needs: tags()} : null);
  }

  const hint = !isNamed && make("p.hint", "Click the map where the pickup is, or type its coordinates.");
  return {title: "New request", children: [hint, form, candidates.box], firstField: where[0], update};
}
