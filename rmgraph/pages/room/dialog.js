// The question before a step that cannot be undone, or that may be a slip.
import {element} from "./dom.js";

// Resolves to whether the operator has pressed `yes`.
export function ask(question, yes, no = "Go back") {
  const dialog = element("confirm");
  element("question").textContent = question;
  element("confirm-yes").textContent = yes;
  element("confirm-no").textContent = no;
  dialog.showModal();
  return new Promise(resolve => {
    const answer = isYes => () => {
      dialog.close();
      resolve(isYes);
    };
    element("confirm-yes").onclick = answer(true);
    element("confirm-no").onclick = dialog.oncancel = answer(false);
  });
}
