import type { ModelContext } from "./model.ts";

/** How the inner layers of a call reach the outer ones, past wrappers that hold events back or know nothing of these. */
export type CallHooks = {
  /** The model is at work out of sight. It may stay silent for `quietMs`, if that is given. */
  onWork?: (quietMs?: number) => void;
};

// A symbol, so that a wrapper's `{ ...context }` carries the hooks along, and nothing else sees them.
const HOOKS = Symbol("octet-chat hooks");

export function hooksOf(context: ModelContext): CallHooks {
  return (context as { [HOOKS]?: CallHooks })[HOOKS] ?? {};
}

export function withHooks(context: ModelContext, hooks: CallHooks): ModelContext {
  const extended = { ...context, [HOOKS]: { ...hooksOf(context), ...hooks } };
  return extended;
}
