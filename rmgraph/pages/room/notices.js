// The notices at the foot of the page, which say how an action went.
import {element, make} from "./dom.js";
import {timeOfDay} from "./words.js";

const NOTICE_MS = 6_000;

// The service writes for programmers. These are the phrases of its answers that an operator can meet.
const PHRASES = [
  [/(?<= )\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z/g, found => timeOfDay(Date.parse(found) / 1000)],
  [/, where this \w+ expects .*/s, " now. Nothing was done."],
  [/beyond --(max-cost|reject-beyond)(, at [\d,.e+]*\d)?/, "too far away"],
  [/ (If that is meant, pass --force|`status` lists them)\./, ""],
  [/^assign_to is ignored, as .*/s, "It is no booking any more, so nothing was reserved."],
  [/assign_to names (server .*), which has retired/s, "$1 has retired"],
  [/^An assign has moved/, "You have moved"],
  [/^The amend comes/, "The change comes"],
  [/, and `resume` brings it back/, ""],
  [/, or (pass --|set --|use `traffic`).*/s, "."],
  [/^to is ignored where it cannot be read\. Here/, "The destination is left out, as"],
  [/^Add (?=['"])/, "Server "],
  [/is already stored, added at .*/s, "is in the fleet already, or has retired."],
  [/end as no_show/, "end as a no-show"],
  [/has been released/, "has ended"],
  [/its destination and its data/, "its destination, name, phone and note"],
];

export const plainly = text => PHRASES.reduce((result, [phrase, words]) => result.replace(phrase, words), text);

export const clearNotices = () => element("notices").replaceChildren();

// A warning or an error stays until it is clicked, or until the next action.
export function notify(text, kind = "done") {
  const notice = make(`button.notice.${kind}`, {title: "Dismiss", onclick: () => notice.remove()}, make("bdi", text));
  element("notices").append(notice);
  if (kind === "done") setTimeout(() => notice.remove(), NOTICE_MS);
}
