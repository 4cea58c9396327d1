import { openModel, setModelName, type Model } from "../model/model.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";
import { toEvents, type Batch } from "../protocol/batches.ts";
import { AIStreamError } from "../protocol/error.ts";
import { MAX_STEPS } from "../protocol/events.ts";
import { readObject } from "../protocol/read-object.ts";
import type { StandardSchema } from "../protocol/standard-schema.ts";

/**
 * Makes a model answer with JSON that matches a schema, using the provider's structured output feature. An answer that is
 * truncated or does not match ends with an error. If the schema cannot produce JSON Schema itself, as with valibot, pass
 * that as `parameters`.
 *
 * @example
 * withSchema(model, z.object({ title: z.string(), steps: z.array(z.string()) }))
 */
export function withSchema<T>(
  model: Model<T>,
  schema: StandardSchema<unknown>,
  options: { parameters?: object | undefined } = {},
): Model<T> {
  if (!schema?.["~standard"]) {
    throw new TypeError("withSchema() needs a Standard Schema, such as one of zod or valibot.");
  }
  const parameters = options.parameters ?? schema["~standard"].jsonSchema?.input({ target: "draft-07" });
  if (!parameters) throw new TypeError("withSchema(): this schema gives no JSON Schema. Set the `parameters` option.");
  const { $schema: _, ...jsonSchema } = parameters as Record<string, unknown>;
  const responseFormat = toChatResponseFormat(jsonSchema);

  return setModelName(model.name, async (input, signal, context) => {
    // Built-in providers read the schema from the context. The input has it for custom models that post their input as is.
    const modelInput = { ...input, response_format: responseFormat };
    const batches = await openModel(model, modelInput, signal, { ...context, schema: jsonSchema });
    return toEvents(validateAnswer(batches, schema));
  });
}

/** Forwards an answer, but delays its `end` and `done` events until the text is validated. An error may replace them. */
async function* validateAnswer(batches: AsyncIterable<Batch>, schema: StandardSchema<unknown>): AsyncGenerator<Batch> {
  const finalEvents: Batch = [];
  let text = "";
  let finishReason = "stop";

  for await (const batch of batches) {
    const output: Batch = [];
    for (const event of batch) {
      if (event.type === "end") {
        finishReason = event.reason;
        finalEvents.push(event);
      } else if (event.type === "done") {
        // The usage is forwarded separately, because an answer that fails validation must still be paid for.
        if (event.usage) output.push({ type: "usage", usage: event.usage });
        finalEvents.push(event);
      } else {
        // In a tool loop, only the text of the last step is the object.
        if (event.type === "step") text = "";
        else if (event.type === "text") text += event.delta;
        else if (event.type === "tool-start" && !event.server) finishReason = "tool_calls";
        output.push(event);
      }
    }
    yield output;
    if (output.some(({ type }) => type === "error")) return;
    if (finalEvents.at(-1)?.type === "done") break;
  }

  // An answer that ends with tool calls has no object yet. The model writes it in a later request.
  if (finishReason === "tool_calls" || finishReason === MAX_STEPS) {
    yield finalEvents;
    return;
  }
  const result = await readObject(text, schema, finishReason);
  yield result instanceof AIStreamError ? [{ type: "error", error: result }] : finalEvents;
}
