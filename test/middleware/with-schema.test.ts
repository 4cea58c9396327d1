import { toJsonSchema } from "@valibot/to-json-schema";
import { scriptedModel, withCache, withSchema } from "octet-chat/server";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { ask } from "../support/streams.ts";
import { mockVendor } from "../support/vendors/index.ts";

const schema = z.object({ kind: z.literal("dish"), title: z.string().min(2) });
const VALID_JSON = '{"kind":"dish","title":"Tea"}';
const object = (properties) => ({ type: "object", properties, required: ["kind", "title"] });
const strictObject = (properties) => ({ ...object(properties), additionalProperties: false });
const kind = { type: "string", const: "dish" };
const fullSchema = object({ kind, title: { type: "string", minLength: 2 } });
const describedTitle = { type: "string", description: "{minLength: 2}" };
const openAIFormat = { name: "answer", schema: strictObject(fullSchema.properties), strict: true };

test.each([
  ["chat", {}, { response_format: { type: "json_schema", json_schema: openAIFormat } }],
  [
    "responses",
    { params: { text: { verbosity: "low" } } },
    { text: { verbosity: "low", format: { type: "json_schema", ...openAIFormat } } },
  ],
  [
    "claude",
    {},
    { output_config: { format: { type: "json_schema", schema: strictObject({ kind, title: describedTitle }) } } },
  ],
  [
    "gemini",
    { params: { generationConfig: { topK: 1 } } },
    {
      generationConfig: {
        topK: 1,
        responseMimeType: "application/json",
        responseJsonSchema: object({ kind: { type: "string", enum: ["dish"] }, title: describedTitle }),
      },
    },
  ],
  ["workers", { model: "@cf/a/b" }, { response_format: { type: "json_schema", json_schema: fullSchema } }],
  ["workers", { model: "openai/b" }, { response_format: { type: "json_schema", json_schema: openAIFormat } }],
])("sends the schema to %s in that vendor's format", async (vendor, options, fields) => {
  const { model, sent } = mockVendor(vendor, () => ({ text: VALID_JSON, calls: [] }), options);
  expect(await ask(withSchema(model, schema))).toMatchObject({ text: VALID_JSON, error: null });
  const [[name, value]] = Object.entries(fields);
  expect(sent[0][name]).toEqual(value);
});

test("turns OpenAI's strict mode off for a schema that it rejects, and still validates the answer", async () => {
  const { model, sent } = mockVendor("chat", () => ({ text: '{"note":1}', calls: [] }));
  const { error, text } = await ask(withSchema(model, z.object({ note: z.string().optional() })));
  expect(sent[0].response_format.json_schema.strict).toBe(false);
  expect(error.message).toContain("note");
  expect(text).toBe('{"note":1}');
});

test("requires `parameters` for a schema that cannot produce JSON Schema", async () => {
  const valibotSchema = v.object({ title: v.string() });
  expect(() => withSchema(scriptedModel(VALID_JSON), valibotSchema)).toThrow("`parameters`");
  expect(
    (await ask(withSchema(scriptedModel(VALID_JSON), valibotSchema, { parameters: toJsonSchema(valibotSchema) })))
      .error,
  ).toBeNull();
});

test("does not cache an answer that fails validation", async () => {
  const model = withCache(
    withSchema(
      scriptedModel((_, index) => (index ? VALID_JSON : "{}")),
      schema,
    ),
    { scope: "all" },
  );
  expect((await ask(model)).text).toBe("{}");
  expect((await ask(model)).text).toBe(VALID_JSON);
});
