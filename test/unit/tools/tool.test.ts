import { expect, test } from "vitest";
import { toToolDefinition, validateToolCall } from "../../../src/tools/tool.ts";

const schemaThat = (validate) => ({ "~standard": { validate } });

test.each([
  ["an invalid name", "a.b", {}, "tool name"],
  ["a name of 65 characters", "a".repeat(65), {}, "tool name"],
  ["an input that is not an object", "f", { parameters: { type: "string" } }, "must be an object"],
  ["an input without JSON Schema", "f", { input: schemaThat() }, "`parameters`"],
])("toToolDefinition rejects %s", (_, name, tool, message) => {
  expect(() => toToolDefinition(name, tool)).toThrow(message);
});

test.each(["", " \n", " null "])("reads the arguments %j as an empty object", async (text) => {
  expect((await validateToolCall({ f: {} }, "f", text)).input).toEqual({});
});

test.each(["[]", "1", '{"a":'])("rejects the arguments %j", async (text) => {
  expect(await validateToolCall({ f: {} }, "f", text)).toEqual({ error: "The arguments are not a valid JSON object." });
});

test("lists the tools when the model calls an unknown one", async () => {
  expect(await validateToolCall({ f: {}, g: {} }, "toString", "{}")).toEqual({
    error: 'There is no tool named "toString". The tools are: f, g.',
  });
});

test("returns both the original arguments and the schema's output", async () => {
  const tool = { input: schemaThat(() => ({ value: { n: 1 } })) };
  expect(await validateToolCall({ f: tool }, "f", '{"n":"1"}')).toEqual({ tool, args: { n: "1" }, input: { n: 1 } });
});

test("describes the schema's issues", async () => {
  const tool = { input: schemaThat(() => ({ issues: [{ path: ["n"], message: "Required" }, { message: "Bad" }] })) };
  expect(await validateToolCall({ f: tool }, "f", "{}")).toEqual({ error: "Invalid arguments. n: Required; Bad" });
});
