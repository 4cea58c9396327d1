import "./frame.css";

/** Keeps the newest text in view, for the contenders that leave scrolling to the app. */
export function follow(column) {
  if (column) new ResizeObserver(() => (column.parentElement.scrollTop = 1e9)).observe(column);
}

export const onEnter = (send) => (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault();
  void send(event.target.value);
};
