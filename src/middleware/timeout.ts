import { getHooks, withHooks } from "../model/call-hooks.ts";
import { isContent, openModel, setModelName, type Model } from "../model/model.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import { closeIterator, createAbortRace, createChildController } from "../utils/abort.ts";
import { validateNumbers } from "../utils/validate-numbers.ts";

/** The options of `withTimeout`. */
export type TimeoutOptions = {
  /** The longest wait for the first content. It restarts whenever the provider signals that hidden reasoning is under way. */
  firstDeltaMs?: number | undefined;
  /** The longest gap between two pieces of content, or such signals. Time spent waiting for a slow client does not count. */
  idleMs?: number | undefined;
  /** The longest time for the whole answer. */
  totalMs?: number | undefined;
};

type Timer = ReturnType<typeof setTimeout>;

/** `setTimeout` fires at once for a longer delay, so a longer limit is treated as no limit. */
const MAX_TIMER_DELAY_MS = 2 ** 31 - 1;

/** Aborts a model that takes too long, with a retryable `timeout` error. A limit that is omitted does not apply. */
export function withTimeout<T>(model: Model<T>, { firstDeltaMs, idleMs, totalMs }: TimeoutOptions): Model<T> {
  validateNumbers("withTimeout", { firstDeltaMs, idleMs, totalMs });

  return setModelName(model.name, async (input, parentSignal, context) => {
    const controller = createChildController(parentSignal);
    const { signal } = controller;
    // The model may ignore its signal, so each wait goes through this function, which resolves to undefined on abort.
    const raceAbort = createAbortRace(signal);
    const totalTimer = startTimer(controller, totalMs, "did not finish within");
    let silenceTimer: Timer | undefined;
    let phase: "before content" | "answering" = "before content";
    // A provider can announce how long it may stay silent. That extends `firstDeltaMs` and `idleMs` if it is longer.
    let announcedSilenceMs = 0;

    function restartSilenceTimer(): void {
      clearTimeout(silenceTimer);
      silenceTimer =
        phase === "answering"
          ? startTimer(controller, idleMs, "was silent for", announcedSilenceMs)
          : startTimer(controller, firstDeltaMs, "did not begin to answer within", announcedSilenceMs);
    }

    function clearTimers(): void {
      clearTimeout(totalTimer);
      clearTimeout(silenceTimer);
    }

    /** Called when the provider signals that the model is working without producing content. */
    function onWork(quietMs?: number): void {
      announcedSilenceMs = quietMs ?? announcedSilenceMs;
      restartSilenceTimer();
      getHooks(context).onWork?.(quietMs);
    }

    async function* forward(batches: AsyncIterator<Batch>): AsyncGenerator<Batch> {
      try {
        while (true) {
          const next = await raceAbort(batches.next());
          if (!next) throw signal.reason;
          if (next.done) return;
          const hasContent = next.value.some(isContent);
          // The timer is off during the `yield`, so that a slow consumer does not count as a silent model.
          if (hasContent) {
            phase = "answering";
            clearTimeout(silenceTimer);
          }
          yield next.value;
          if (hasContent) restartSilenceTimer();
        }
      } finally {
        clearTimers();
        closeIterator(batches);
      }
    }

    signal.addEventListener("abort", clearTimers);
    restartSilenceTimer();
    try {
      const batches = await raceAbort(openModel(model, input, signal, withHooks(context, { onWork })));
      if (!batches) throw signal.reason;
      return toEvents(forward(batches[Symbol.asyncIterator]()));
    } catch (thrown) {
      clearTimers();
      throw thrown;
    }
  });
}

/** Starts a timer that aborts `controller` with the error "The model <problem> <delay> ms.", unless there is no limit. */
function startTimer(
  controller: AbortController,
  limitMs: number | undefined,
  problem: string,
  minimumMs = 0,
): Timer | undefined {
  if (limitMs === undefined || limitMs > MAX_TIMER_DELAY_MS || controller.signal.aborted) return undefined;
  const delayMs = Math.max(limitMs, minimumMs);
  return setTimeout(() => {
    controller.abort(createError("timeout", `The model ${problem} ${delayMs} ms.`, { status: 504 }));
  }, delayMs);
}
