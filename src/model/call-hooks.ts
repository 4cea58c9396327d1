import type { AIStreamError } from "../protocol/error.ts";
import { getOriginalError, logError, toHiddenError } from "./failures.ts";
import type { ModelContext } from "./model.ts";

/**
 * Callbacks with which the inner layers of a model call, such as a provider, notify the outer ones, such as a timeout or
 * the server. They travel in the call's context, so they also get past middleware that buffers events.
 */
export type CallHooks = {
  /** Called when the model is busy without producing output. It may then stay silent for `quietMs`, if that is given. */
  onWork?: (quietMs?: number) => void;
  /** Passes a failure that does not end the answer to the server's `onError`. */
  report?: (error: AIStreamError) => void;
  /** Keeps a serverless host alive for work that may outlast the response. */
  keepAlive?: (work: Promise<unknown>) => void;
};

// The key is a symbol, so that `{ ...context }` in an app's middleware copies the hooks without exposing them.
const HOOKS = Symbol("octet-chat hooks");

type ContextWithHooks = ModelContext & { [HOOKS]?: CallHooks };

/** Returns the hooks that the outer layers have set on a call. */
export function getHooks(context: ModelContext): CallHooks {
  const { [HOOKS]: hooks }: ContextWithHooks = context;
  return hooks ?? {};
}

/** Returns a copy of the context with these hooks added. A hook replaces an earlier one of the same name. */
export function withHooks(context: ModelContext, hooks: CallHooks): ModelContext {
  const extended: ContextWithHooks = { ...context, [HOOKS]: { ...getHooks(context), ...hooks } };
  return extended;
}

/** Notifies the app of a failure that does not end the answer. If the call has no server around it, this logs it. */
export function reportFailure(context: ModelContext, thrown: unknown): void {
  const error = toHiddenError(thrown);
  const { report } = getHooks(context);
  if (report) report(error);
  else logError(getOriginalError(error));
}

/** Runs work that may outlast the answer, and whose failure must not end it. Never rejects. */
export function runInBackground(context: ModelContext, work: () => unknown): Promise<void> {
  async function run(): Promise<void> {
    try {
      await work();
    } catch (thrown) {
      reportFailure(context, thrown);
    }
  }
  const completion = run();
  getHooks(context).keepAlive?.(completion);
  return completion;
}
