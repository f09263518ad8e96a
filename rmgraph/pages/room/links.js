// Copies a request's links: one for another operator, and one for its rider.
import {attempt} from "./actions.js";
import {poolAddress, address, post} from "./api.js";
import {queryFor} from "./selection.js";

// A browser has no clipboard for a page on plain HTTP. The link is then shown, to be copied by hand.
async function copy(link) {
  try {
    await navigator.clipboard.writeText(link.href);
    return "is copied";
  } catch {
    prompt("Copy this link:", link.href);
    return "was shown";
  }
}

export const copyLink = id => attempt(() => copy(address("", queryFor({kind: "request", id}))), how => `The link ${how}.`);

export function copyRidersLink(id) {
  const work = async () => copy(poolAddress("track", {token: (await post("tokens", {request: id})).token}));
  return attempt(work, how => `The rider's link ${how}.`);
}
