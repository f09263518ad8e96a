// The parts that the forms share: a place, a list of tags, a time, and the form's own frame.
import {fill, make, setText} from "./dom.js";
import {select, selected, spotlight} from "./selection.js";
import {fleetTags, pool} from "./state.js";
import {isStreet, showStreet, streetsLike} from "./street_names.js";
import {axisWords} from "./words.js";

export const textInput = more => make("input", {autocomplete: "off", ...more});
export const numberInput = more => make("input", {type: "number", step: "any", ...more});
export const field = (label, input) => make("label", label, input);
export const wideField = (label, input) => make("label.wide", label, input);

export function timeInput(time) {
  const local = time && new Date(1000 * time - 60_000 * new Date(1000 * time).getTimezoneOffset());
  return make("input", {type: "datetime-local", value: local ? local.toISOString().slice(0, 16) : ""});
}

export const timeIn = input => input.value ? new Date(input.value).getTime() / 1000 : undefined;

// Coordinates as a map's "copy" gives them, such as "39.2904, -76.6122" or "(39.2904 -76.6122)". Else null.
function parseCoordinates(text) {
  const numbers = text.replaceAll("−", "-").split(/[\s,;()[\]°]+/).filter(Boolean).map(Number);
  return numbers.length === pool.setup.axes.length && numbers.every(Number.isFinite) ? numbers : null;
}

// A place that is typed, pasted or picked on the map. A street's name shows that street, to be clicked.
export class PlaceField {
  constructor(name, {required = false, location = null} = {}) {
    this.name = name;
    this.isNamed = pool.setup.axes[0] === "place";
    const placeholder = this.isNamed ? "" : `Click the map, or type ${axisWords()}`;
    this.input = textInput({required, placeholder, value: [location ?? []].flat().join(", ")});
    this.suggestions = make("datalist", {id: `places-${name}`}, ...pool.setup.places.map(each => new Option(each)));
    this.input.setAttribute("list", this.suggestions.id);
    this.input.oninput = event => {
      this.isTyping = event.inputType !== "insertFromPaste";
      this.takeText();
    };
    this.box = make("div.wide", field(name, this.input), this.suggestions);
  }

  get location() {
    return this.isNamed ? this.input.value || null : parseCoordinates(this.input.value);
  }

  takeText() {
    if (this.isNamed) return;
    const text = this.input.value.trim();
    this.input.setCustomValidity(text && !this.location ? `Click the map, or type ${axisWords()} as numbers.` : "");
    this.suggestions.replaceChildren(...streetsLike(text).slice(0, 20).map(name => new Option(name)));
    if (isStreet(text)) showStreet(text);
  }

  pick(coordinates) {
    const isWhole = coordinates.length === pool.setup.axes.length;
    this.input.value = coordinates.join(", ") + (isWhole ? "" : ", ");
    this.takeText();
    showStreet(null);
    if (!isWhole) this.input.focus();  // the map has only two of its coordinates
  }
}

// Gives a click on the map to the place that the operator was last in, and then goes on to the next empty one.
// Returns what the form calls at every drawing.
export function pickOnMap(places) {
  let aimed = places[0];
  // Passing through with Tab does not skip a place that is still needed.
  const isNeeded = place => place.input.required && !place.input.value;
  for (const place of places) place.input.addEventListener("focus", () => aimed = places.find(isNeeded) ?? place);

  function onPick(coordinates) {
    aimed.pick(coordinates);
    if (!aimed.location) return;
    aimed = places.find(place => !place.input.value) ?? aimed;
    if (matchMedia("(hover: hover)").matches) aimed.input.focus();  // on a phone, the keyboard would cover the map
  }

  return () => {
    spotlight.onPick = onPick;
    spotlight.isTyping = places.some(place => place.isTyping && place.input === document.activeElement);
    spotlight.places = places.filter(place => place.location).map(({name, location}) => ({name, location}));
    for (const place of places) place.input.classList.toggle("aimed", place === aimed && !place.isNamed);
  };
}

// Tags are typed, or chosen from those that the fleet has.
export class TagsField {
  constructor(name, tags = []) {
    this.input = textInput({value: tags.join(", ")});
    this.choices = make("div.tags");
    this.warning = make("p.caution", {role: "status"});
    this.box = make("div.wide", field(name, this.input), this.choices, this.warning);
  }

  get tags() {
    return [...new Set(this.input.value.split(/[,;]/).map(tag => tag.trim()).filter(Boolean))];
  }

  // It takes the place of a tag that differs only in case.
  toggle(tag) {
    const others = this.tags.filter(each => each.toLowerCase() !== tag.toLowerCase());
    this.input.value = (this.tags.includes(tag) ? others : [...others, tag]).join(", ");
  }

  // A sentence about the first tag that no server has, or "".
  get doubt() {
    const known = fleetTags();
    const unknown = this.tags.find(tag => !known.includes(tag));
    if (unknown === undefined) return "";
    const meant = known.find(tag => tag.toLowerCase() === unknown.toLowerCase());
    return `No server has “${unknown}”.${meant ? ` The fleet's word is “${meant}”.` : ""}`;
  }

  update() {
    const choice = tag => make("button", {type: "button", onclick: () => this.toggle(tag)}, tag);
    fill(this.choices, fleetTags().slice(0, 20), tags => tags.map(choice));
    for (const button of this.choices.children) button.ariaPressed = this.tags.includes(button.textContent);
    setText(this.warning, this.doubt);
  }
}

// A panel with a form. panel.js keeps it, with all that was typed, until it `isFinished`.
// `submit` resolves to what to open next, or to null if the form is to stay. Discarding it opens `origin`.
export function formPanel({title, parts, verb, submit, update, origin = null, below = null}) {
  const send = make("button.primary", verb);
  const discard = make("button", {type: "button", onclick: () => finish(origin)}, "Discard");
  const form = make("form.entry", ...parts, make("div.wide.buttons", discard, send));
  const panel = {title, children: [form, below], firstField: form.querySelector("input:enabled"), update, isFinished: false};
  let isSending = false;

  function finish(next) {
    panel.isFinished = true;
    select(form.isConnected ? next : selected);
  }

  form.onsubmit = async event => {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    const next = await submit().finally(() => isSending = false);
    if (next) finish(next);
  };
  return panel;
}
