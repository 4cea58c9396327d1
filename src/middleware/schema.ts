import { toEvents, type Batch } from "../protocol/batches.ts";
import { AIStreamError } from "../protocol/error.ts";
import { readObject } from "../protocol/read-object.ts";
import type { StandardSchema } from "../protocol/standard-schema.ts";
import { setModelName, openModel, type Model } from "../model/model.ts";
import { toChatResponseFormat } from "../model/schemas/output-schemas.ts";

async function* checked(batches: AsyncIterable<Batch>, schema: StandardSchema<unknown>): AsyncGenerator<Batch> {
  let [text, reason] = ["", "stop"];
  const held: Batch = [];
  for await (const batch of batches) {
    const passed: Batch = [];
    for (const event of batch) {
      if (event.type === "text") text += event.delta;
      else if (event.type === "step") text = "";
      else if (event.type === "tool-start" && !event.server) reason = "tool_calls";
      else if (event.type === "end") reason = event.reason;
      // An answer that is refused must still be paid for.
      else if (event.type === "done" && event.usage) passed.push({ type: "usage", usage: event.usage });
      (event.type === "end" || event.type === "done" ? held : passed).push(event);
    }
    yield passed;
    if (passed.some(({ type }) => type === "error")) return;
    if (held.at(-1)?.type === "done") break;
  }
  // After its calls, the model has yet to write the object.
  const read = !/^(tool_calls|max_steps)$/.test(reason) && (await readObject(text, schema, reason));
  yield read instanceof AIStreamError ? [{ type: "error", error: read }] : held;
}

/**
 * Makes a model's text JSON of a schema, by the provider's own means. An answer that is cut short or does not fit ends
 * with an error. `parameters` is JSON Schema, for a schema that gives none, as with valibot.
 *
 * @example
 * withSchema(model, z.object({ title: z.string(), steps: z.array(z.string()) }))
 */
export function withSchema<T>(
  model: Model<T>,
  schema: StandardSchema<unknown>,
  options: { parameters?: object | undefined } = {},
): Model<T> {
  if (!schema?.["~standard"])
    throw new TypeError("withSchema() needs a Standard Schema, such as one of zod or valibot.");
  const given = options.parameters ?? schema["~standard"].jsonSchema?.input({ target: "draft-07" });
  if (!given) throw new TypeError("withSchema(): this schema gives no JSON Schema. Set the `parameters` option.");
  const { $schema: _, ...json } = given as Record<string, unknown>;
  // For a plain model function, which passes its input on.
  const response_format = toChatResponseFormat(json);
  return setModelName(model.name, async (input, signal, context) =>
    toEvents(
      checked(await openModel(model, { ...input, response_format }, signal, { ...context, schema: json }), schema),
    ),
  );
}
