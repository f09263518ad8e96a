// A request's past in an operator's words: its timeline, and why it has its server or none.
import {plainly} from "./notices.js";
import {capital, cost, stageName, timeOfDay} from "./words.js";

const CAUSES = {
  request: "Ordered",
  booking: "Came due",
  assign: "Assigned by hand",
  amend: "Changed",
  decline: "Declined",
  lapse: "The offer lapsed",
  rescue: "Its server fell silent",
  retry: "Tried again",
  accept: "Accepted",
};

// A time of day and a line for each entry.
export function timelineOf(request) {
  return (request.timeline ?? []).map(({time, stage, server, cause}) => {
    const standing = [stage && stageName(stage), server].filter(Boolean).join(" · ");
    return [time === null ? "" : timeOfDay(time), capital([CAUSES[cause], standing].filter(Boolean).join(": "))];
  });
}

function choice({server, by_hand, nearest, nearest_cost, stage, awaited}) {
  if (by_hand) return `An operator chose ${server}.`;
  if (server !== null && nearest === server) return `${server} was the nearest free server that could take it.`;
  if (server !== null && nearest !== null) {
    return `${nearest} was nearer, at ${cost(nearest_cost)}. The pool chose ${server} as better for the fleet as a whole.`;
  }
  if (stage === "waiting" && awaited !== null) return `It waits for ${awaited}, which is about to finish.`;
  return {
    booked: "It gets its server in time for the pickup.",
    waiting: "No server that can take it has been free and near enough yet.",
    unserved: "No server could take it, and it gets none by itself. Try again, or assign one.",
    expired: "No server took it in time.",
  }[stage];
}

export function reasonsOf(request) {
  const ruledOut = request.ruled_out.map(({server, reason}) => `${server} ${plainly(reason)}.`);
  return [choice(request), ...ruledOut].filter(Boolean).join("\n");
}
