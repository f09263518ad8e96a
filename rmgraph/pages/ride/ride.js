// The rider's page. It follows map.js in one script, and asks how the ride stands every few seconds.

const ASK_SECONDS = 4;
const PATIENCE_SECONDS = 8; // for an answer
const ENDINGS = {
  completed: ["You have arrived", "Your ride has ended. Thank you."],
  cancelled: ["Your ride was cancelled", "No cab is coming."],
  no_show: ["Your driver could not find you", "Your ride has ended, and no cab is coming."],
  expired: ["We found no cab in time", "No cab is coming. Please order again."],
};

let ride = null;
let map = null;
let mappedFor = null; // what the ride was like when its map was loaded

const timeOfDay = (seconds) => new Date(seconds * 1000).toLocaleTimeString([], { timeStyle: "short" });

function dayAndTime(seconds) {
  const day = new Date(seconds * 1000);
  const isToday = day.toDateString() === new Date(ride.now * 1000).toDateString();
  return `${isToday ? "today" : day.toLocaleDateString([], { dateStyle: "full" })} at ${timeOfDay(seconds)}`;
}

function timeLeft(until) {
  const minutes = Math.round((until - ride.now) / 60);
  if (minutes < 1) return "less than a minute";
  return minutes === 1 ? "about 1 minute" : `about ${minutes} minutes`;
}

// A time that is counted from a silent cab's last place would be untrue.
function expected(who, time) {
  if (ride.server_is_silent) return "We have not heard from the cab for a while, so we cannot say how long it will take.";
  return time === null ? "" : `${who} will be there in ${timeLeft(time)}.`;
}

// The headline, and the sentence under it.
function words() {
  const { stage, pickup_at, expected_at_pickup: atPickup, expected_at_dropoff: atDropoff } = ride;
  switch (stage) {
    case "booked":
      return ["Your ride is booked", `Your pickup is ${dayAndTime(pickup_at)}.`];
    case "unserved":
      return ["No cab is free", "No cab is coming yet. Please call the firm that you have ordered from."];
    case "on_the_way":
      return ["Your cab is on its way", expected("It", atPickup)];
    case "at_pickup":
      return ["Your cab has arrived", "It is waiting for you at the pickup."];
    case "on_board":
      return ["You are on your way", expected("You", atDropoff)];
    default:
      return ENDINGS[stage] ?? ["We are finding you a cab", "This page will show it as soon as it sets off."];
  }
}

// A firm puts any JSON under `public`. The rider gets its values, without the names of its fields.
function valuesOf(given) {
  if (given === null || typeof given === "boolean") return [];
  return typeof given === "object" ? Object.values(given).flatMap(valuesOf) : [given];
}

function show() {
  const [headline, detail] = words();
  for (const [id, text] of Object.entries({ headline, detail })) {
    if (byId(id).textContent !== text) byId(id).textContent = text; // or a screen reader would say it again
  }
  document.title = headline;
  const cab = ride.server === null ? "" : `Your cab: ${[ride.server, ...valuesOf(ride.public)].join(" · ")}`;
  if (byId("cab").textContent !== cab) byId("cab").textContent = cab;
  byId("cab").hidden = !cab;
  drawMap(map, [
    ["destination", "Destination", ride.to, 28],
    ["pickup", "Pickup", ride.location, 28],
    ["cab", "Your cab", ride.server_location, -17],
  ]);
}

function warn(text) {
  byId("alarm").textContent = text;
  byId("alarm").hidden = !text;
  document.body.classList.toggle("stale", Boolean(text));
}

async function ask(query = "") {
  const signal = AbortSignal.timeout(PATIENCE_SECONDS * 1000);
  const response = await fetch(location.pathname + location.search + query, { signal });
  if (!response.ok) throw Object.assign(new Error(), { isVoid: [401, 403, 404].includes(response.status) });
  return response.json();
}

async function loadMap() {
  const wanted = JSON.stringify([ride.location, ride.to, ride.server]);
  if (wanted === mappedFor || (map && ride.stage in ENDINGS)) return;
  map = await ask("&map=1");
  mappedFor = wanted;
  show();
}

async function follow() {
  try {
    ride = await ask();
    warn("");
    show();
    await loadMap();
    if (ride.stage in ENDINGS) return;
  } catch (error) {
    if (error.isVoid) return warn("This link no longer works, so this page is out of date.");
    warn(`The connection is lost. ${ride ? `This is how it stood at ${timeOfDay(ride.now)}. ` : ""}Trying again…`);
  }
  setTimeout(follow, ASK_SECONDS * 1000);
}

addEventListener("resize", () => ride && show());
follow();
