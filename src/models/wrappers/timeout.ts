import { toEvents, type Batch } from "../../protocol/batches.ts";
import { AIStreamError } from "../../protocol/error.ts";
import { childController, createAbortRace, release } from "../abort.ts";
import { isContent, named, openModel, type Model } from "../model.ts";

type TimeoutOptions = {
  /** From the call to the first content. */
  firstDeltaMs?: number;
  /** Between two pieces of content. Time spent waiting for a slow reader does not count. */
  idleMs?: number;
  /** For the whole answer. */
  totalMs?: number;
};

/** Aborts a model that takes too long, with a retryable `timeout` error. A limit that is left out does not apply. */
export function withTimeout<T>(model: Model<T>, { firstDeltaMs, idleMs, totalMs }: TimeoutOptions): Model<T> {
  return named(model.name, async (input, parent, context) => {
    const controller = childController(parent);
    const { signal } = controller;
    const race = createAbortRace(signal);
    const limit = (ms: number | undefined, what: string) => {
      if (ms === undefined || ms === Infinity || signal.aborted) return undefined;
      const expire = () =>
        controller.abort(new AIStreamError("timeout", `The model ${what} ${ms} ms.`, { status: 504 }));
      return setTimeout(expire, ms);
    };
    const total = limit(totalMs, "did not finish within");
    let silence = limit(firstDeltaMs, "did not begin to answer within");
    const clear = () => [total, silence].forEach((timer) => clearTimeout(timer));
    signal.addEventListener("abort", clear);

    async function* watch(batches: AsyncIterator<Batch>): AsyncGenerator<Batch> {
      try {
        for (;;) {
          const next = await race(batches.next());
          if (!next) throw signal.reason;
          if (next.done) return;
          const moved = next.value.some(isContent);
          if (moved) clearTimeout(silence);
          yield next.value;
          if (moved) silence = limit(idleMs, "was silent for");
        }
      } finally {
        clear();
        release(batches);
      }
    }

    try {
      const batches = await race(openModel(model, input, signal, context));
      if (!batches) throw signal.reason;
      return toEvents(watch(batches[Symbol.asyncIterator]()));
    } catch (thrown) {
      clear();
      throw thrown;
    }
  });
}
