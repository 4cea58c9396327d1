import { play, type ScriptEvent } from "./play.ts";
import type { Script, ScriptControls, ScriptOptions } from "./script.ts";

type ScriptRunner<Input> = ScriptControls<Input> & {
  /** Records a request, and returns the events that answer it. */
  run: (input: Input, signal: AbortSignal, request: Request) => Promise<AsyncGenerator<ScriptEvent>>;
};

/** Plays a script once for each request, and holds the state that the requests share: their log and the pauses. */
export function createScriptRunner<Input>(script: Script<Input>, options: ScriptOptions): ScriptRunner<Input> {
  const requests: ScriptControls<Input>["requests"] = [];
  const pausedRuns = new Set<() => void>();
  /** How many more pauses `next()` has allowed the script to pass. */
  let permits = 0;
  let callCount = 0;

  async function waitForNext(signal: AbortSignal): Promise<void> {
    while (permits === 0 && !signal.aborted) {
      await new Promise<void>((resolve) => pausedRuns.add(resolve));
    }
    if (!signal.aborted) permits--;
  }

  /** Makes every paused run check again whether it has a permit, or has been aborted. */
  function notifyPausedRuns(): void {
    for (const resume of pausedRuns) resume();
    pausedRuns.clear();
  }

  function createCallId(): string {
    callCount++;
    return `call_${callCount}`;
  }

  return {
    requests,
    next(count = 1) {
      permits += count;
      notifyPausedRuns();
    },
    async run(input, signal, { headers }) {
      const index = requests.length;
      requests.push({ input, headers, signal });
      const steps = typeof script === "function" ? await script(input, index) : script;
      signal.addEventListener("abort", notifyPausedRuns);
      const stepList = Array.isArray(steps) ? [...steps] : [steps];
      return play(stepList, { ...options, signal, createCallId, waitForNext: () => waitForNext(signal) });
    },
  };
}
