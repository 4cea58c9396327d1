import { toEvents, type Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import { createChildController, createAbortRace, closeIterator } from "../utils/abort.ts";
import { getHooks, withHooks } from "../model/call-hooks.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";
import { isContent, setModelName, openModel, type Model } from "../model/model.ts";

type TimeoutOptions = {
  /** From the call to the first content, or from the latest sign that the model is thinking out of sight. */
  firstDeltaMs?: number | undefined;
  /** Between two pieces of content, or such signs. Time spent waiting for a slow reader does not count. */
  idleMs?: number | undefined;
  /** For the whole answer. */
  totalMs?: number | undefined;
};

// A longer timer would fire at once.
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** Aborts a model that takes too long, with a retryable `timeout` error. A limit that is left out does not apply. */
export function withTimeout<T>(model: Model<T>, { firstDeltaMs, idleMs, totalMs }: TimeoutOptions): Model<T> {
  validateNumbers("withTimeout", { firstDeltaMs, idleMs, totalMs });
  return setModelName(model.name, async (input, parent, context) => {
    const controller = createChildController(parent);
    const { signal } = controller;
    const race = createAbortRace(signal);
    let phase: "before content" | "answering" = "before content";
    let allowedQuietMs = 0;
    let silence: ReturnType<typeof setTimeout> | undefined;

    function limit(ms: number | undefined, what: string, atLeastMs = 0) {
      if (ms === undefined || ms > LONGEST_TIMER_MS || signal.aborted) return undefined;
      const waitMs = Math.max(ms, atLeastMs);
      const expire = () => controller.abort(createError("timeout", `The model ${what} ${waitMs} ms.`, { status: 504 }));
      return setTimeout(expire, waitMs);
    }

    function restartSilence() {
      clearTimeout(silence);
      silence =
        phase === "answering"
          ? limit(idleMs, "was silent for", allowedQuietMs)
          : limit(firstDeltaMs, "did not begin to answer within", allowedQuietMs);
    }

    function onWork(quietMs?: number) {
      allowedQuietMs = quietMs ?? allowedQuietMs;
      restartSilence();
      getHooks(context).onWork?.(quietMs);
    }

    const total = limit(totalMs, "did not finish within");
    const clear = () => [total, silence].forEach((timer) => clearTimeout(timer));
    signal.addEventListener("abort", clear);
    restartSilence();

    async function* watch(batches: AsyncIterator<Batch>): AsyncGenerator<Batch> {
      try {
        for (;;) {
          const next = await race(batches.next());
          if (!next) throw signal.reason;
          if (next.done) return;
          const moved = next.value.some(isContent);
          if (moved) {
            phase = "answering";
            clearTimeout(silence);
          }
          yield next.value;
          if (moved) restartSilence();
        }
      } finally {
        clear();
        closeIterator(batches);
      }
    }

    try {
      const batches = await race(openModel(model, input, signal, withHooks(context, { onWork })));
      if (!batches) throw signal.reason;
      return toEvents(watch(batches[Symbol.asyncIterator]()));
    } catch (thrown) {
      clear();
      throw thrown;
    }
  });
}
