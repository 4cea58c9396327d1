import { createAnswerBuilder, type AnswerBuilder } from "../message/answer-builder.ts";
import type { Answer, Outcome } from "../message/types.ts";
import { callSafely } from "../utils/listeners.ts";
import { createPublisher } from "./publisher.ts";
import { createStreamId, startRun, type AnswerRun, type RunOptions, type RunStatus } from "./run.ts";

/** The state of an answer: not started, in progress, or ended. */
export type AIStreamStatus = "idle" | RunStatus | Outcome;

/** The options of `useAIStream`. */
export type AIStreamOptions = RunOptions & {
  /** Called once for each answer, also after a stop or an error. */
  onFinish?: ((answer: Answer & { status: Outcome }) => void) | undefined;
};

/** The answer so far, and its status. */
export type StreamSnapshot = Answer & { status: AIStreamStatus };

/** The actions that `useAIStream` returns. */
export type StreamActions<Input> = {
  /** Posts `input`, and replaces a running answer. Never rejects: a failure is in the answer's `error`. */
  start: (input: Input) => Promise<Answer>;
  /** Aborts the request, and keeps what has arrived. */
  stop: () => void;
  /** Aborts the request, and clears the answer. */
  reset: () => void;
};

export type StreamStore<Input> = {
  getSnapshot: () => StreamSnapshot;
  subscribe: (listener: () => void) => () => void;
  actions: StreamActions<Input>;
};

/** Creates the store behind `useAIStream`, which holds one answer at a time and has no history. */
export function createStreamStore<Input>(getOptions: () => AIStreamOptions): StreamStore<Input> {
  let currentBuilder = createAnswerBuilder();
  let currentRun: AnswerRun | undefined;
  let lastOutcome: Outcome | "idle" = "idle";
  const publisher = createPublisher(
    () => ({ ...currentBuilder.answer(), status: currentRun?.status ?? lastOutcome }),
    getOptions,
  );

  function replaceAnswer(run: AnswerRun | undefined, builder: AnswerBuilder) {
    const previousRun = currentRun;
    currentRun = run;
    currentBuilder = builder;
    lastOutcome = "idle";
    previousRun?.stop();
    publisher.publish();
  }

  function handleEnd(run: AnswerRun, answer: Answer, outcome: Outcome) {
    if (run === currentRun) {
      currentRun = undefined;
      lastOutcome = outcome;
      publisher.publish();
    } else if (!run.isSent) {
      // The run was replaced before its request was sent, as under StrictMode, so there is no answer to report.
      return;
    }
    if (answer.error) callSafely(getOptions().onError, answer.error);
    callSafely(getOptions().onFinish, { ...answer, status: outcome });
  }

  function start(input: Input): Promise<Answer> {
    return new Promise((resolve) => {
      const builder = createAnswerBuilder([], Date.now);
      const run = startRun(getOptions, {
        builder,
        getInput: () => input ?? {},
        streamId: createStreamId(getOptions()),
        onChange: (isUrgent) => (isUrgent ? publisher.publish() : publisher.publishThrottled()),
        onEnd(outcome) {
          const answer = builder.answer();
          resolve(answer);
          handleEnd(run, answer, outcome);
        },
      });
      replaceAnswer(run, builder);
    });
  }

  return {
    getSnapshot: publisher.getSnapshot,
    subscribe: publisher.subscribe,
    actions: {
      start,
      stop: () => currentRun?.stop(),
      reset: () => replaceAnswer(undefined, createAnswerBuilder()),
    },
  };
}
