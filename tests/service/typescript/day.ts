// A short day through a client that is generated from the schema. It has no cast and no `any`.
import createClient from "openapi-fetch";
import type { components, paths } from "./schema.js";

declare const process: { env: Record<string, string> };
type Schemas = components["schemas"];

const client = createClient<paths>({
  baseUrl: process.env.RMGRAPH_URL,
  headers: { Authorization: `Bearer ${process.env.RMGRAPH_TOKEN}` },
});
const path = { pool: "oslo" };

function expect<T>(found: T, wanted: NoInfer<T>): void {
  if (JSON.stringify(found) !== JSON.stringify(wanted)) {
    throw new Error(`Wanted ${JSON.stringify(wanted)}, and found ${JSON.stringify(found)}.`);
  }
}

async function send(...body: Schemas["Event"][]): Promise<Schemas["Answer"][]> {
  const { data, error } = await client.POST("/pools/{pool}/events", { params: { path }, body });
  if (!Array.isArray(data)) throw new Error(error?.error);
  return data;
}

await client.PUT("/pools/{pool}", {
  params: { path },
  body: { metric: "geo", learn: true, patience: 600, accept_within: 60, speed: 8 },
});
// What a call leaves out stays as it is, and null lifts a setting.
const changed = await client.PUT("/pools/{pool}", { params: { path }, body: { max_cost: 9000, speed: null } });
expect([changed.data?.patience, changed.data?.max_cost, changed.data?.speed], [600, 9000, null]);

const [, , offer, refused] = await send(
  { event: "add", id: "cab-1", lat: 59.911, lon: 10.75, tags: ["ramp"] },
  { event: "add", id: "cab-2", lat: 59.927, lon: 10.716 },
  { id: "r1", lat: 59.912, lon: 10.75, needs: ["ramp"], data: { order: 7, stops: ["door"] } },
  { event: "move", id: "nobody", lat: 59.9, lon: 10.7 },
);
if (!("seq" in offer) || !("code" in refused)) throw new Error("The answers are of the wrong kinds.");
expect([offer.server, offer.data?.order, typeof offer.accept_by, refused.code], ["cab-1", 7, "number", 404]);

const quote = await client.GET("/pools/{pool}/candidates", { params: { path, query: { lat: 59.9, lon: 10.7 } } });
expect(quote.data?.candidates.map((each) => each.server), ["cab-2"]);
const open = await client.GET("/pools/{pool}/requests", { params: { path, query: { state: "offered" } } });
expect(open.data?.requests.map((each) => each.lat), [59.912]);
const cab = await client.GET("/pools/{pool}/servers/{id}", { params: { path: { ...path, id: "cab-1" } } });
expect(cab.data?.requests, ["r1"]);

const ended = await send(
  { event: "accept", id: "r1", server: "cab-1" },
  { event: "release", id: "r1", lat: 59.93, lon: 10.76, time: new Date().toISOString() },
);
expect(ended.map((answer) => answer.status), ["accepted", "released"]);
const why = await client.GET("/pools/{pool}/request", { params: { path, query: { id: "r1" } } });
expect([why.data?.released, why.data?.text.includes("cab-1")], [true, true]);
const log = await client.GET("/pools/{pool}/log", {
  params: { path, query: { server: "cab-1", event: ["request", "release"] } },
});
expect(log.data?.events.map((row) => row.event), ["request", "release"]);
const missing = await client.GET("/pools/{pool}", { params: { path: { pool: "bergen" } } });
expect(missing.error?.code, 404);

// The types also refuse what the service would.
export const mistakes: Schemas["Event"][] = [
  // @ts-expect-error An accept names its server.
  { event: "accept", id: "r1" },
  // @ts-expect-error A latitude is a number.
  { event: "move", id: "cab-1", lat: "north", lon: 10.7 },
];
console.log("The day is done.");
