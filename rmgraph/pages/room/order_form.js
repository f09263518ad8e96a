// The form for a new request, and for a change to an open one.
import {amend, enter, NotDone} from "./actions.js";
import {Candidates} from "./candidates.js";
import {ask} from "./dialog.js";
import {field, formPanel, numberInput, pickOnMap, PlaceField, TagsField, textInput, timeIn, timeInput, wideField} from "./fields.js";
import {now, pool} from "./state.js";
import {timeOfDay} from "./words.js";

const DETAILS = ["name", "phone", "note"];  // the keys of a request's `data` that the form has
const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// The id is made before the request is sent, so that sending it twice orders one cab.
const newId = () => `desk-${Date.now().toString(36).slice(-7)}${Math.floor(36 * Math.random()).toString(36)}`;

class OrderFields {
  // `order` is the request to edit, or {} for a new request.
  constructor(order) {
    this.pickup = new PlaceField("Pickup", {required: true, location: order.location});
    this.destination = new PlaceField("Destination", {required: Boolean(order.to), location: order.to});
    this.needs = new TagsField("Needs", order.needs);
    this.time = timeInput(order.pickup_at);
    this.priority = numberInput({value: order.priority || ""});
    this.details = Object.fromEntries(DETAILS.map(key => [key, textInput({value: order.data?.[key] ?? ""})]));
    this.details.phone.type = "tel";
    // Once the rider is on board, only the destination and the details can change.
    const isOnBoard = order.stage === "on_board";
    for (const input of [this.pickup.input, this.time, this.priority]) input.disabled = isOnBoard;
    this.needs.box.hidden = isOnBoard;
    this.keepMap = pickOnMap(isOnBoard ? [this.destination] : [this.pickup, this.destination]);
    this.parts = [
      this.pickup.box,
      this.destination.box,
      field("Name", this.details.name),
      field("Phone", this.details.phone),
      wideField("Note", this.details.note),
      this.needs.box,
      pool.setup.takes_bookings && wideField("Pickup time, if not now", this.time),
      field("Priority", this.priority),
    ];
  }

  get values() {
    return {
      location: this.pickup.location,
      to: this.destination.location ?? undefined,
      needs: this.needs.tags,
      pickup_at: timeIn(this.time),
      priority: this.priority.valueAsNumber || 0,
      ...Object.fromEntries(DETAILS.map(key => [key, this.details[key].value])),
    };
  }

  // Asks about each of the given values that may be a slip.
  async confirm({pickup_at, needs}) {
    const hasPassed = pickup_at < now() - 60;
    if (hasPassed && !await ask(`The pickup time, ${timeOfDay(pickup_at)}, has passed. Send a server now?`, "Send one now")) {
      return false;
    }
    const doubt = needs && this.needs.doubt;
    return !doubt || ask(`${doubt} So no server can be sent. Go on all the same?`, "Go on");
  }

  update() {
    this.keepMap();
    this.needs.update();
  }
}

// The fields of an event. The details go into `data`, beside whatever else that has.
function eventFields(values, data) {
  const fields = {...values};
  const merged = {...data};
  for (const key of DETAILS.filter(each => each in values)) {
    if (values[key]) merged[key] = values[key];
    else delete merged[key];
    delete fields[key];
  }
  return isSame(merged, data ?? {}) ? fields : {...fields, data: merged};
}

export function newOrderPanel() {
  const fields = new OrderFields({});
  const id = textInput({required: true, value: newId()});
  const candidates = new Candidates();

  async function submit() {
    const {values} = fields;
    if (!await fields.confirm(values)) return null;
    return await enter({id: id.value, ...eventFields(values)}) && {kind: "request", id: id.value};
  }

  function update() {
    fields.update();
    const {location, needs} = fields.values;
    candidates.update(location && {location, needs});
  }

  const parts = [...fields.parts, field("Id", id)];
  return formPanel({title: "New request", parts, verb: "Send request", submit, update, below: candidates.box});
}

export function editOrderPanel(order) {
  const id = order.request;
  const origin = {kind: "request", id};
  const fields = new OrderFields(order);
  const before = fields.values;
  const stored = (request, key) => DETAILS.includes(key) ? request.data?.[key] : request[key];
  let seen = order;

  // Only what was edited is sent, so two operators can change different things at once.
  function changesFor(edits, latest) {
    const isOvertaken = Object.keys(edits).some(key => !isSame(stored(seen, key), stored(latest, key)));
    seen = latest;
    if (isOvertaken) throw new NotDone(`The same part of request ${id} has changed meanwhile. Save again to overrule that.`);
    return eventFields(edits, latest.data);
  }

  async function submit() {
    const edits = Object.fromEntries(Object.entries(fields.values).filter(([key, value]) => !isSame(value, before[key])));
    if (!Object.keys(edits).length) return origin;
    if (!await fields.confirm(edits)) return null;
    if ("pickup_at" in edits) edits.pickup_at ??= now();  // a booking without a time is wanted now
    return await amend(id, latest => changesFor(edits, latest)) && origin;
  }

  return formPanel({title: `Edit request ${id}`, parts: fields.parts, verb: "Save", submit, update: () => fields.update(), origin});
}
