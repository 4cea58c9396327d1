const BUDGET_MS = 8;

let deadline: number | undefined;

/**
 * Whether syntax highlighting may do more work in this task of the event loop. The first call starts a budget that all
 * code blocks share, so that neither a long chat nor a new grammar freezes the page.
 */
export function hasTimeLeft(): boolean {
  if (deadline === undefined) {
    deadline = performance.now() + BUDGET_MS;
    setTimeout(() => {
      deadline = undefined;
    });
  }
  return performance.now() < deadline;
}
