// Streamlit sends all the widget changes of one moment together. If a board's request for a frame is the
// first of them, only the board reruns, and a knob turned in that moment has no effect. So boards keep
// quiet while another widget is in use, and ask for a full rerun if the two meet all the same.

const QUIET_MS = 350; // longer than Streamlit's sliders wait before they report
const LONGEST_PRESS_MS = 4000; // in case the release is never seen
let quietUntil = 0;
let sending = false;
let clash = null;

// A rerun recovers a knob's value, but not a button's press, so the press waits for the next moment.
function postpone(click) {
  const button = click.target.closest?.('[data-testid^="stBaseButton"]');
  if (!button) return;
  click.stopPropagation();
  setTimeout(() => button.click());
}

for (const type of ["pointerdown", "pointerup", "pointercancel", "click", "keydown", "change"]) {
  const note = (event) => {
    const elsewhere = !event.target.closest?.(".lr-board, .dragcover");
    if (elsewhere && sending) {
      clash?.();
      if (type === "click") postpone(event);
    }
    if (elsewhere) quietUntil = performance.now() + (type === "pointerdown" ? LONGEST_PRESS_MS : QUIET_MS);
    else quietUntil = Math.min(quietUntil, performance.now() + QUIET_MS);
  };
  addEventListener(type, note, true);
}

export function otherWidgetInUse() {
  return performance.now() < quietUntil;
}

// Call `remedy` if another widget is used before Streamlit has sent the request that was just made.
export function onClash(remedy) {
  clash = () => {
    clash = null;
    setTimeout(remedy);
  };
  sending = true;
  setTimeout(() => (sending = false));
}
