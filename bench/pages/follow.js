import "./frame.css";

/** Keeps the newest text in view, for the contenders that leave scrolling to the app. */
export function followScroll(column) {
  if (!column) return;
  new ResizeObserver(() => {
    column.parentElement.scrollTop = 1e9;
  }).observe(column);
}

/** Returns a keydown handler that sends the text when Enter is pressed. */
export const onEnter = (send) => (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  void send(event.target.value);
};
