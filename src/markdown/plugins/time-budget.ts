const BUDGET_MS = 8;

let deadline = 0;

/** All code blocks share one budget for each task, so that neither a long chat nor a new grammar freezes the page. */
export function hasTime(): boolean {
  if (!deadline) {
    deadline = performance.now() + BUDGET_MS;
    setTimeout(() => (deadline = 0));
  }
  return performance.now() < deadline;
}
