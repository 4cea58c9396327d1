import { useEffect, useMemo, useRef, useState } from "react";
import type { AIStreamOptions, StreamActions, StreamSnapshot } from "../chat/stream-store.ts";
import { createPartialJSON } from "../message/partial-json.ts";
import type { Answer } from "../message/types.ts";
import { AIStreamError, toAIStreamError } from "../protocol/error.ts";
import { readObject, stripOpeningFence } from "../protocol/read-object.ts";
import type { StandardSchema } from "../protocol/standard-schema.ts";
import type { DeepPartial } from "../utils/json.ts";
import { callSafely } from "../utils/listeners.ts";
import { useAIStream } from "./use-ai-stream.ts";

/** What `useAIObject` returns besides the state and the actions of `useAIStream`. */
export type ObjectState<Value> = {
  /** The part of the object that has arrived. It is not validated. */
  object: DeepPartial<Value> | undefined;
  /** The complete object, once it has passed `schema`. */
  value: Value | undefined;
};

type ValidationResult<Value> = { value: Value } | AIStreamError;

const STARTS_LIKE_JSON = /^\s*[[{]/;

/**
 * Streams one JSON object from a route that uses `withSchema`. If the object is cut short or does not match `schema`,
 * the result is an `error`, and `object` keeps what arrived.
 *
 * @example
 * const { object, value, start } = useAIObject({ url: "/api/recipe", schema });
 */
export function useAIObject<Value = unknown, Input = Record<string, unknown>>(
  options: AIStreamOptions & {
    /** Validates the complete object. Any Standard Schema works, such as one from Zod or Valibot. */
    schema?: StandardSchema<Value> | undefined;
  },
): ObjectState<Value> & StreamSnapshot & StreamActions<Input> {
  // `parts` identifies the answer that was validated.
  const [validated, setValidated] = useState<{ parts: Answer["parts"]; result: ValidationResult<Value> }>();
  const pendingValidation = useRef<Promise<ValidationResult<Value>>>(undefined);
  const [validations] = useState(() => new WeakMap<Answer["parts"], Promise<ValidationResult<Value>>>());
  const latestOptions = useRef(options);
  useEffect(() => {
    latestOptions.current = options;
  });

  const stream = useAIStream<Input>({
    ...options,
    onFinish(answer) {
      if (answer.status !== "done") {
        options.onFinish?.(answer);
        return;
      }
      const validation = readObject(getLastStepText(answer), options.schema, answer.finishReason);
      const pending = validation.catch((thrown: unknown) => toAIStreamError(thrown, "internal"));
      pendingValidation.current = pending;
      validations.set(answer.parts, pending);
      void pending.then((result) => {
        // A slow validation can end after another answer has started.
        if (pendingValidation.current === pending) setValidated({ parts: answer.parts, result });
        if (result instanceof AIStreamError) {
          callSafely(latestOptions.current.onError, result);
          callSafely(latestOptions.current.onFinish, { ...answer, status: "error", error: result });
        } else {
          callSafely(latestOptions.current.onFinish, answer);
        }
      });
    },
  });

  // This `start` also waits for validation. It is created once, like the `stream.start` that it wraps.
  const [start] = useState(() => async (input: Input) => {
    pendingValidation.current = undefined;
    setValidated(undefined);
    const answer = await stream.start(input);
    const result = await validations.get(answer.parts);
    return result instanceof AIStreamError ? { ...answer, error: result } : answer;
  });

  const [parse] = useState(createIncrementalParser);
  const text = stripOpeningFence(getLastStepText(stream));
  // A model that replies in prose has produced no object.
  const object = useMemo(() => (STARTS_LIKE_JSON.test(text) ? parse(text) : undefined), [parse, text]);

  const state = { ...stream, start, object: object as DeepPartial<Value> | undefined, value: undefined };
  if (stream.status !== "done") return state;
  // The answer counts as streaming until its own validation has finished.
  if (!validated || validated.parts[0] !== stream.parts[0]) return { ...state, status: "streaming" };
  if (validated.result instanceof AIStreamError) return { ...state, status: "error", error: validated.result };
  return { ...state, value: validated.result.value };
}

/** An answer that uses tools has several steps, and the object is the text of the last one. */
function getLastStepText({ parts }: Answer): string {
  let text = "";
  for (const part of parts) {
    if (part.type === "step") text = "";
    else if (part.type === "text") text += part.text;
  }
  return text;
}

/** Creates a parser for partial JSON that reads only what was appended since its last call. Other text resets it. */
function createIncrementalParser(): (text: string) => unknown {
  let parser = createPartialJSON();
  let parsedText = "";
  return (text) => {
    if (text.slice(0, parsedText.length) !== parsedText) {
      parser = createPartialJSON();
      parsedText = "";
    }
    parser.push(text.slice(parsedText.length));
    parsedText = text;
    return parser.value();
  };
}
