import type { MaybePromise } from "../protocol/events.ts";
import { callHook } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";

/**
 * Adds to the system prompt, after what the provider and any outer wrapper have put there.
 *
 * @example
 * withSystem(model, async (request) => `The user's name is ${await nameOf(request)}.`)
 */
export function withSystem<T>(model: Model<T>, text: string | ((request: Request) => MaybePromise<string>)): Model<T> {
  return setModelName(model.name, async (input, signal, context) => {
    const added = typeof text === "function" ? await callHook(() => text(context.request)) : text;
    return model(input, signal, { ...context, system: [context.system, added].filter(Boolean).join("\n\n") });
  });
}
