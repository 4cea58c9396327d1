import { createAnswerBuilder } from "../message/answer-builder.ts";
import type { Answer, Outcome } from "../message/types.ts";
import { callSafely } from "../utils/listeners.ts";
import { createPublisher, type Publisher } from "./publisher.ts";
import { newStreamId, startRun, type Run, type RunOptions, type RunStatus } from "./run.ts";

/** Where an answer stands. */
export type AIStreamStatus = "idle" | RunStatus | Outcome;

/** The options of `useAIStream`. */
export type AIStreamOptions = RunOptions & {
  /** Called once for each answer, also after a stop or an error. */
  onFinish?: ((answer: Answer & { status: Outcome }) => void) | undefined;
};

export type StreamSnapshot = Answer & { status: AIStreamStatus };

export type StreamActions<Input> = {
  /** Posts `input`, and replaces a running answer. Never rejects: a failure is in the answer's `error`. */
  start: (input: Input) => Promise<Answer>;
  /** Aborts the request, and keeps what came. */
  stop: () => void;
  /** Stops, and forgets the answer. */
  reset: () => void;
};

export type StreamStore<Input> = Publisher<StreamSnapshot> & { actions: StreamActions<Input> };

export function createStreamStore<Input>(getOptions: () => AIStreamOptions): StreamStore<Input> {
  let builder = createAnswerBuilder();
  let run: Run | undefined;
  let resting: AIStreamStatus = "idle";
  const publisher = createPublisher(() => ({ ...builder.answer(), status: run?.status ?? resting }), getOptions);

  function replace(next?: Run, nextBuilder = createAnswerBuilder()) {
    const old = run;
    run = next;
    builder = nextBuilder;
    resting = "idle";
    old?.stop();
    publisher.now();
  }

  const start = (input: Input) =>
    new Promise<Answer>((resolve) => {
      const own = createAnswerBuilder([], Date.now);
      const next = startRun(getOptions, {
        builder: own,
        getInput: () => input ?? {},
        streamId: newStreamId(getOptions()),
        onChange: (urgent) => (urgent ? publisher.now() : publisher.paced()),
        onEnd(status) {
          const answer = own.answer();
          resolve(answer);
          if (run === next) {
            run = undefined;
            resting = status;
            publisher.now();
          }
          // Replaced before its request went out, as under StrictMode: there was no answer.
          else if (!next.sent) return;
          if (answer.error) callSafely(getOptions().onError, answer.error);
          callSafely(getOptions().onFinish, { ...answer, status });
        },
      });
      replace(next, own);
    });

  return { ...publisher, actions: { start, stop: () => run?.stop(), reset: () => replace() } };
}
