// Says whether the page is live.
import {element, setText} from "./dom.js";

export function showTrouble(state, reason) {
  setText(element("connection"), state);
  setText(element("trouble"), reason);
  document.body.dataset.live = !reason;
}

export const showLive = () => showTrouble("Live", "");
