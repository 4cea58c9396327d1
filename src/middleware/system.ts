import { callHook } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";
import type { MaybePromise } from "../protocol/events.ts";

/**
 * Appends text to the system prompt, after the provider's `system` option and the text of any outer middleware.
 *
 * @example
 * withSystem(model, async (request) => `The user's name is ${await getUserName(request)}.`)
 */
export function withSystem<T>(model: Model<T>, text: string | ((request: Request) => MaybePromise<string>)): Model<T> {
  return setModelName(model.name, async (input, signal, context) => {
    const addition = typeof text === "function" ? await callHook(() => text(context.request)) : text;
    const system = [context.system, addition].filter(Boolean).join("\n\n");
    return model(input, signal, { ...context, system });
  });
}
