// Makes and updates elements. A string only ever becomes text here, so no id or note can become markup.

export const element = id => document.getElementById(id);

// make("button.primary", {onclick}, "Send") is a button of the class `primary`. Empty children are left out.
export function make(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  if (children[0]?.constructor === Object) Object.assign(made, children.shift());
  made.append(...children.filter(Boolean));
  return made;
}

// Writing what is there already would cost a layout, and end the reader's selection.
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

// Fill an element from plain data, unless it already shows the same.
export function fill(target, data, childrenOf) {
  const shown = JSON.stringify(data);
  if (target.shown === shown) return;
  target.shown = shown;
  target.replaceChildren(...childrenOf(data).filter(Boolean));
}

// Give `parent` one child for each item, in order. A child stays for as long as its item's id does.
export function keepChildren(parent, items, create, update) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  const wanted = new Set(items.map(item => item.id));
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.itemId)) kept.set(child.itemId, child);
    else child.remove();
  }
  items.forEach((item, index) => {
    const child = kept.get(item.id) ?? Object.assign(create(item), {itemId: item.id});
    update(child, item, index);
    if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
  });
  if (focused && focused !== document.activeElement) {
    // The keyboard's place must not be lost with a row that has moved or gone.
    const next = focused.isConnected ? focused : parent.closest("details")?.querySelector("summary");
    next?.focus({preventScroll: true});
  }
}

// The children of a <dl>, from pairs of a name and a value. A fact without a value is left out.
export function facts(pairs) {
  return pairs.filter(([, value]) => value).flatMap(([name, value]) => [make("dt", name), make("dd", make("bdi", value))]);
}

const ID_TAIL = 6;  // characters

// An id that is too long for its place is cut in the middle, as ids tend to differ at their ends.
export function idText(id) {
  const characters = [...id];
  if (characters.length <= 2 * ID_TAIL) return make("bdi.id", make("span", id));
  const parts = [characters.slice(0, -ID_TAIL), characters.slice(-ID_TAIL)];
  return make("bdi.id", {title: id}, ...parts.map(part => make("span", part.join(""))));
}
