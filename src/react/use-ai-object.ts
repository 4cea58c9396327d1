import { useEffect, useMemo, useRef, useState } from "react";
import { createPartialJSON } from "../message/partial-json.ts";
import { splitIntoSteps } from "../message/parts.ts";
import type { Answer } from "../message/types.ts";
import { AIStreamError, toAIStreamError } from "../protocol/error.ts";
import type { DeepPartial } from "../utils/json.ts";
import { readObject, stripOpeningFence } from "../protocol/read-object.ts";
import type { StandardSchema } from "../protocol/standard-schema.ts";
import { callSafely } from "../utils/listeners.ts";
import type { AIStreamOptions, StreamActions, StreamSnapshot } from "../chat/stream-store.ts";
import { useAIStream } from "./use-ai-stream.ts";

type ObjectState<Value> = {
  /** As much as has come. It is not checked. */
  object: DeepPartial<Value> | undefined;
  /** The whole object, once it has passed `schema`. */
  value: Value | undefined;
};

/** With tools, the object is the text of the last step. */
function objectText({ parts }: Answer): string {
  const lastStep = splitIntoSteps(parts).at(-1)!;
  return lastStep.reduce((text, part) => (part.type === "text" ? text + part.text : text), "");
}

function createGrowingParser(): (text: string) => unknown {
  let [json, seen] = [createPartialJSON(), ""];
  return (text) => {
    if (text.slice(0, seen.length) !== seen) [json, seen] = [createPartialJSON(), ""];
    json.push(text.slice(seen.length));
    seen = text;
    return json.value();
  };
}

/**
 * Streams one JSON object, as a route with `withSchema` writes it. One that is cut short or does not fit `schema` is an
 * `error`, and `object` keeps what came.
 *
 * @example
 * const { object, value, start } = useAIObject({ url: "/api/recipe", schema });
 */
export function useAIObject<Value = unknown, Input = Record<string, unknown>>(
  options: AIStreamOptions & { schema?: StandardSchema<Value> | undefined },
): ObjectState<Value> & StreamSnapshot & StreamActions<Input> {
  type Checked = { value: Value } | AIStreamError;
  const [checked, setChecked] = useState<{ parts: Answer["parts"]; result: Checked }>();
  const latest = useRef(options);
  useEffect(() => void (latest.current = options));
  const checking = useRef<Promise<Checked>>(undefined);

  const stream = useAIStream<Input>({
    ...options,
    onFinish(answer) {
      checking.current = undefined;
      if (answer.status !== "done") return options.onFinish?.(answer);
      const read = readObject(objectText(answer), options.schema, answer.finishReason);
      checking.current = read.catch((thrown: unknown) => toAIStreamError(thrown, "internal"));
      void checking.current.then((result) => {
        setChecked({ parts: answer.parts, result });
        const failed = result instanceof AIStreamError;
        if (failed) callSafely(latest.current.onError, result);
        callSafely(latest.current.onFinish, failed ? { ...answer, status: "error", error: result } : answer);
      });
    },
  });

  const [{ parse, start }] = useState(() => ({
    parse: createGrowingParser(),
    start: async (input: Input) => {
      const answer = await stream.start(input);
      const result = await checking.current;
      return result instanceof AIStreamError ? { ...answer, error: result } : answer;
    },
  }));
  const text = stripOpeningFence(objectText(stream));
  // Prose in place of JSON is no object.
  const object = useMemo(() => (/^\s*[[{]/.test(text) ? parse(text) : undefined), [parse, text]) as
    DeepPartial<Value> | undefined;
  const state = { ...stream, start, object, value: undefined };
  if (stream.status !== "done") return state;
  const result = checked && checked.parts[0] === stream.parts[0] ? checked.result : undefined;
  if (!result) return { ...state, status: "streaming" };
  return result instanceof AIStreamError
    ? { ...state, status: "error", error: result }
    : { ...state, value: result.value };
}
