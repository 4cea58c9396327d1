import { toJsonSchema } from "@valibot/to-json-schema";
import { scriptedModel, withCache, withSchema } from "octet-chat/server";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { ask } from "../support/streams.ts";
import { standIn } from "../support/vendors/index.ts";

const schema = z.object({ kind: z.literal("dish"), title: z.string().min(2) });
const FITS = '{"kind":"dish","title":"Tea"}';
const object = (properties) => ({ type: "object", properties, required: ["kind", "title"] });
const closed = (properties) => ({ ...object(properties), additionalProperties: false });
const kind = { type: "string", const: "dish" };
const whole = object({ kind, title: { type: "string", minLength: 2 } });
const described = { type: "string", description: "{minLength: 2}" };
const wrapped = { name: "answer", schema: closed(whole.properties), strict: true };

test.each([
  ["chat", {}, { response_format: { type: "json_schema", json_schema: wrapped } }],
  [
    "responses",
    { params: { text: { verbosity: "low" } } },
    { text: { verbosity: "low", format: { type: "json_schema", ...wrapped } } },
  ],
  ["claude", {}, { output_config: { format: { type: "json_schema", schema: closed({ kind, title: described }) } } }],
  [
    "gemini",
    { params: { generationConfig: { topK: 1 } } },
    {
      generationConfig: {
        topK: 1,
        responseMimeType: "application/json",
        responseJsonSchema: object({ kind: { type: "string", enum: ["dish"] }, title: described }),
      },
    },
  ],
  ["workers", { model: "@cf/a/b" }, { response_format: { type: "json_schema", json_schema: whole } }],
  ["workers", { model: "openai/b" }, { response_format: { type: "json_schema", json_schema: wrapped } }],
])("%s is asked by its own means", async (vendor, options, fields) => {
  const { model, sent } = standIn(vendor, () => ({ text: FITS, calls: [] }), options);
  expect(await ask(withSchema(model, schema))).toMatchObject({ text: FITS, error: null });
  const [[name, value]] = Object.entries(fields);
  expect(sent[0][name]).toEqual(value);
});

test("a schema that OpenAI's strict mode refuses is sent without it, and is still checked", async () => {
  const { model, sent } = standIn("chat", () => ({ text: '{"note":1}', calls: [] }));
  const { error, text } = await ask(withSchema(model, z.object({ note: z.string().optional() })));
  expect([sent[0].response_format.json_schema.strict, error.message, text]).toEqual([
    false,
    expect.stringContaining("note"),
    '{"note":1}',
  ]);
});

test("a schema with no JSON Schema of its own needs `parameters`", async () => {
  const bare = v.object({ title: v.string() });
  expect(() => withSchema(scriptedModel(FITS), bare)).toThrow("`parameters`");
  expect((await ask(withSchema(scriptedModel(FITS), bare, { parameters: toJsonSchema(bare) }))).error).toBeNull();
});

test("a cache keeps no answer that does not fit", async () => {
  const model = withCache(
    withSchema(
      scriptedModel((_, index) => (index ? FITS : "{}")),
      schema,
    ),
    { scope: "all" },
  );
  expect([(await ask(model)).text, (await ask(model)).text]).toEqual(["{}", FITS]);
});
