// What has lately happened to requests, since the page was opened.

const MOST = 100;
const ENDINGS = {released: "ended", withdrawn: "withdrawn", expired: "expired", unserved: "not served"};

// One entry for each request, the newest last.
export const recent = new Map();

export function noteRecent(row) {
  for (const outcome of [row, ...row.decided]) {
    if (outcome.request === null) continue;
    recent.delete(outcome.request);
    if (!Object.hasOwn(ENDINGS, outcome.status)) continue;
    const {request: id, server, status} = outcome;
    recent.set(id, {id, server, ending: ENDINGS[status], isLost: ["expired", "unserved"].includes(status), time: row.time});
    if (recent.size > MOST) recent.delete(recent.keys().next().value);
  }
}
