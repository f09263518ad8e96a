// The live page. It asks the service for one pool's view about every second. Ids and data only ever become text.
"use strict";

(() => {
  const element = id => document.getElementById(id);
  const make = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };
  const [chooser, map, latest] = ["pool", "map", "latest"].map(element);
  let drawn = null;  // the pool on the map, with its first view
  let pressed = false;

  async function get(...path) {
    const response = await fetch(new URL(path.map(encodeURIComponent).join("/"), location.origin + location.pathname));
    const body = await response.json();
    if (!response.ok) throw new Error(body.error);
    return body;
  }

  async function explain(id) {
    const why = await get("pools", chooser.value, "requests", id).catch(error => ({text: error.message}));
    element("why").textContent = why.text + (why.data ? `\nData: ${JSON.stringify(why.data)}` : "");
  }

  async function listPools() {
    const names = (await get("pools")).map(status => status.pool);
    if (JSON.stringify(names) === JSON.stringify([...chooser.options].map(option => option.value))) return;
    const chosen = chooser.value || new URLSearchParams(location.search).get("pool");
    chooser.replaceChildren(...names.map(name => new Option(name, name, false, name === chosen)));
  }

  async function draw({uid, scene}) {
    element("caption").textContent = scene?.caption ?? "There are no coordinates to draw.";
    map.hidden = !scene;
    if (!scene || pressed) return;  // a drag must not be cut short
    // The first view stays, or the map would jump with every move. It is renewed if the fleet has grown.
    const marks = scene.layers.reduce((sum, layer) => sum + (layer.counts?.length ?? 0), 0);
    if (drawn?.uid !== uid || marks > 4 * drawn.marks) drawn = {uid, marks, view: scene.view, aspect: scene.aspect};
    const first = !map.on;
    await figures.drawMap(map, {...scene, view: drawn.view, aspect: drawn.aspect}, `${uid} ${drawn.marks}`);
    if (first) map.on("plotly_click", ({points: [point]}) => point.customdata === undefined || explain(point.customdata));
  }

  async function show() {
    const view = await get("pools", chooser.value, "view");
    const cards = Object.entries(view.figures).map(([name, value]) => make("section", make("h2", name), make("strong", value)));
    element("figures").replaceChildren(...cards);
    if (!pressed && !latest.matches(":has(:focus-visible)")) {
      latest.replaceChildren(...view.latest.map(({id, text}) => {
        const button = make("button", make("bdi", text));
        button.onclick = () => explain(id);
        return make("li", button);
      }));
    }
    await draw(view);
  }

  async function refresh() {
    const began = performance.now();
    try {
      await listPools();
      if (chooser.value) await show();
      element("trouble").textContent = chooser.value ? "" : "This store has no pool yet.";
    } catch (error) {
      element("trouble").textContent = error instanceof TypeError ? "The service does not answer. Trying again." : error.message;
    }
    setTimeout(refresh, Math.max(1000, 4 * (performance.now() - began)));  // a large pool is asked less often
  }

  addEventListener("pointerdown", () => pressed = true, true);
  for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => setTimeout(() => pressed = false), true);
  chooser.onchange = () => {
    history.replaceState(null, "", `?pool=${encodeURIComponent(chooser.value)}`);
    pressed = false;
    show().catch(() => {});  // the next refresh says what is wrong
  };
  refresh();
})();
