// One list of rows under a heading.
import {element, fill, idText, keepChildren, make, setText} from "./dom.js";
import {symbol} from "./marks.js";
import {isSelected, select} from "./selection.js";
import {count} from "./words.js";

const FIRST_ROWS = 6;
const MORE_ROWS = 50;

export class Group {
  limit = FIRST_ROWS;
  shown = [];  // the records of its rows

  // `kind` is that of its records, and `state` is also the name of its mark. A group that `isRare` shows only
  // while it has rows.
  constructor(column, kind, state, title, {order, describe, isRare = false, onOpen = id => select({kind, id})}) {
    Object.assign(this, {kind, state, order, describe, isRare, onOpen});
    this.count = make("span.count");
    this.rows = make("ul");
    this.more = make("button.more", {onclick: () => this.limit += MORE_ROWS});
    const summary = make("summary", symbol(state), make("h2", title), this.count);
    this.box = make("details", {open: true, id: state}, summary, this.rows, this.more);
    this.box.ontoggle = () => this.limit = FIRST_ROWS;
    element(column).append(this.box);
  }

  // While it `isHeld`, no row comes, goes or moves, and one that no longer belongs here fades.
  // Returns whether that has kept a change back.
  draw(all, {isSearch, isHeld}) {
    const records = this.order ? all.sort(this.order) : all;
    if (isSearch && records.length && !isHeld) this.box.open = true;
    const due = this.box.open ? records.slice(0, this.limit) : [];
    setText(this.count, count(records.length));
    if (isHeld) {
      const latest = new Map(records.map(record => [record.id, record]));
      this.shown = this.shown.map(record => latest.get(record.id) ?? {...record, hasLeft: true});
    } else {
      this.shown = due;
      this.box.hidden = !records.length && (this.isRare || isSearch) && !this.box.contains(document.activeElement);
      this.more.hidden = records.length <= this.limit;
      setText(this.more, `Show more (${count(records.length - due.length)})`);
    }
    keepChildren(this.rows, this.shown, record => this.newRow(record), (...given) => this.updateRow(...given));
    return due.length !== this.shown.length || due.some((record, index) => record.id !== this.shown[index].id);
  }

  newRow({id}) {
    return make("li", make("button.row", {onclick: () => this.onOpen(id)}));
  }

  // Tab stops at a group's first row, and the arrow keys go on from there.
  updateRow({firstChild: button}, record, index) {
    const row = record.hasLeft ? {note: "has left this list"} : this.describe(record);
    button.tabIndex = index ? -1 : 0;
    button.classList.toggle("alarm", Boolean(row.isAlarm));
    button.classList.toggle("left", Boolean(record.hasLeft));
    button.ariaCurrent = isSelected(this.kind, record.id);
    fill(button, row, () => [
      idText(record.id),
      row.badge && make("span.badge", row.badge),
      make("bdi.note", row.note),
      make("span.time", row.time),
    ]);
  }
}
