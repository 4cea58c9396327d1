import type { AIStreamError } from "../protocol/error.ts";
import { toHiddenError, logError, getOriginalError } from "./failures.ts";
import type { ModelContext } from "./model.ts";

/** How the inner layers of a call reach the outer ones, past wrappers that hold events back or know nothing of these. */
export type CallHooks = {
  /** The model is at work out of sight. It may stay silent for `quietMs`, if that is given. */
  onWork?: (quietMs?: number) => void;
  /** Takes a failure that does not end the answer to the server's `onError`. */
  report?: (error: AIStreamError) => void;
  /** Keeps a serverless host alive for work that may outlast the response. */
  keepAlive?: (work: Promise<unknown>) => void;
};

// A symbol, so that a wrapper's `{ ...context }` carries the hooks along, and nothing else sees them.
const HOOKS = Symbol("octet-chat hooks");

export function getHooks(context: ModelContext): CallHooks {
  return (context as { [HOOKS]?: CallHooks })[HOOKS] ?? {};
}

export function withHooks(context: ModelContext, hooks: CallHooks): ModelContext {
  const extended = { ...context, [HOOKS]: { ...getHooks(context), ...hooks } };
  return extended;
}

/** Tells the app of a failure that does not end the answer. With no server around the call, it is logged. */
export function reportFailure(context: ModelContext, thrown: unknown): void {
  const { report = (error: AIStreamError) => logError(getOriginalError(error)) } = getHooks(context);
  report(toHiddenError(thrown));
}

/** Does work whose failure must not end the answer, and which may outlast it. Never rejects. */
export function runInBackground(context: ModelContext, work: () => unknown): Promise<void> {
  const done = (async () => void (await work()))().catch((thrown: unknown) => reportFailure(context, thrown));
  getHooks(context).keepAlive?.(done);
  return done;
}
