// Chooses the pool that the page shows, and offers the others.
import {address, call, sleep} from "./api.js";
import {showTrouble} from "./connection.js";
import {element, fill} from "./dom.js";
import {pool} from "./state.js";

const LOOK_MS = 2_000;
const chooser = element("pool");

// The service has no address for a pool of such a name.
const hasAddress = name => !name.includes("/") && name !== "." && name !== "..";

async function poolNames() {
  return (await call(address("pools"))).map(status => status.pool).filter(hasAddress);
}

function offer(names) {
  const all = [...new Set([...names, pool.name])];
  fill(chooser, all, () => all.map(name => new Option(name, name, false, name === pool.name)));
}

const refreshOffer = () => poolNames().then(offer, () => {});  // feed.js says when the service is away

async function firstPool() {
  for (;; await sleep(LOOK_MS)) {
    try {
      const [first] = await poolNames();
      if (first !== undefined) return first;
      showTrouble("No pool", "This store has no pool yet. Make one with “rmgraph create”, and it will show here.");
    } catch (error) {
      showTrouble("Not connected", `${error.message} Trying again.`);
    }
  }
}

export async function choosePool() {
  pool.name = new URLSearchParams(location.search).get("pool") || await firstPool();
  const query = new URLSearchParams(location.search);
  query.set("pool", pool.name);
  history.replaceState(null, "", `?${query}`);
  offer([]);
  refreshOffer();
  chooser.addEventListener("focus", refreshOffer);
  chooser.addEventListener("pointerenter", refreshOffer);
  chooser.addEventListener("change", () => location.assign(`?${new URLSearchParams({pool: chooser.value})}`));
}
