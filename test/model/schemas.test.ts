import { toJsonSchema } from "@valibot/to-json-schema";
import { Ajv2020 } from "ajv/dist/2020.js";
import { scriptedModel, withTools } from "octet-chat/server";
import * as v from "valibot";
import { expect, test } from "vitest";
import { z } from "zod";
import { ask } from "../support/streams.ts";
import { toolSchema } from "../support/vendors/rules.ts";

const Tree = z.object({
  name: z.string(),
  get children() {
    return z.array(Tree).optional();
  },
});
const Filter = z.union([
  z.object({ is: z.string() }),
  z.object({
    get not() {
      return Filter;
    },
  }),
]);
const ValibotTree = v.object({ n: v.number(), next: v.optional(v.lazy(() => ValibotTree)) });
const pair = {
  type: "array",
  items: [{ type: "number" }, { $ref: "#/properties/pair/items/0" }],
  additionalItems: false,
};

test.each([
  ["zod: a tree", { input: Tree }, { name: "a", children: [{ name: "b" }] }, { name: "a", children: [{}] }],
  ["zod: a recursive union", { input: Filter }, { not: { not: { is: "a" } } }, { not: { is: 1 } }],
  [
    "zod: a discriminated union",
    {
      input: z.discriminatedUnion("by", [
        z.object({ by: z.literal("a"), n: z.number() }),
        z.object({ by: z.literal("b") }),
      ]),
    },
    { by: "b" },
    { by: "c" },
  ],
  [
    "zod: an intersection",
    { input: z.object({ a: z.number() }).and(z.object({ b: z.string() })) },
    { a: 1, b: "" },
    { a: 1 },
  ],
  [
    "zod: a tuple with a rest",
    { input: z.object({ t: z.tuple([z.string()], z.number()) }) },
    { t: ["", 1] },
    { t: ["", ""] },
  ],
  ["zod: a named schema", { input: z.object({ n: z.number() }).meta({ id: "Named" }) }, { n: 1 }, {}],
  ["zod: a record", { input: z.record(z.string(), z.number()) }, { a: 1 }, { a: "" }],
  ["valibot: a tree", { parameters: toJsonSchema(ValibotTree) }, { n: 1, next: { n: 2 } }, { n: 1, next: {} }],
  [
    "valibot: a variant with a tuple",
    {
      parameters: toJsonSchema(
        v.variant("k", [v.object({ k: v.literal(1), t: v.strictTuple([v.number()]) }), v.object({ k: v.literal(2) })]),
      ),
    },
    { k: 1, t: [1] },
    { k: 1, t: [1, 2] },
  ],
  ["MCP: a reference into a tuple", { parameters: { properties: { pair } } }, { pair: [1, 2] }, { pair: [1, ""] }],
  [
    "MCP: a reference at the top, and draft 4's bound",
    {
      parameters: {
        $ref: "#/definitions/a%20b",
        definitions: { "a b": { properties: { n: { minimum: 0, exclusiveMinimum: true } } } },
      },
    },
    { n: 1 },
    { n: 0 },
  ],
  [
    "MCP: properties named like keywords, a bare array and an unresolvable reference",
    {
      parameters: {
        properties: { id: { type: "array" }, items: { type: "string" }, definitions: { $ref: "#/none" } },
        required: ["id"],
      },
    },
    { id: [1], items: "", definitions: 1 },
    { id: [], items: 1 },
  ],
  [
    "MCP: one of two fields",
    { parameters: { properties: { a: { type: "number" } }, anyOf: [{ required: ["a"] }, { required: ["b"] }] } },
    { b: 1 },
    { a: "" },
  ],
  [
    "OpenAPI: kinds that share a base",
    {
      parameters: {
        oneOf: ["a", "b"].map((kind) => ({
          allOf: [{ $ref: "#/$defs/Base" }, { properties: { kind: { const: kind }, id: { minimum: 1 } } }],
        })),
        $defs: { Base: { properties: { id: { type: "integer" } }, required: ["id"] } },
      },
    },
    { id: 1, kind: "b" },
    { id: "one", kind: "b" },
  ],
  ["MCP: no properties", { parameters: { type: "object" } }, {}, []],
])(
  "converts a schema to a form that providers accept, and keeps its meaning (%s)",
  async (_, definition, valid, invalid) => {
    const model = scriptedModel("Hi");
    await ask(withTools(model, { tools: { f: definition } }));
    const { parameters } = model.requests[0].input.tools[0].function;
    toolSchema(parameters);
    const matches = new Ajv2020({ strict: false }).compile(parameters);
    expect(matches(valid)).toBe(true);
    expect(matches(invalid)).toBe(false);
  },
);

test("throws immediately, naming the tool, if its input is not an object", () => {
  expect(() => withTools(scriptedModel(""), { tools: { echo: { input: z.string() } } })).toThrow(
    '"echo" must be an object',
  );
});
