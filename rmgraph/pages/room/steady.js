// Keeps a control from changing its meaning just as the operator goes for it.

const SETTLE_MS = 800;

// A tap leaves :hover set, so that counts only with a mouse.
const isPointedAt = target => matchMedia("(hover: hover)").matches && target.matches(":hover");
export const isAimedAt = target => isPointedAt(target) || target.matches(":focus-within");

// A finger gives no warning. So controls whose meaning has just changed take no press for a moment.
export function settle(fieldset) {
  fieldset.disabled = true;
  clearTimeout(fieldset.timer);
  fieldset.timer = setTimeout(() => fieldset.disabled = false, SETTLE_MS);
}
