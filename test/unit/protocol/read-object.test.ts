import { expect, test } from "vitest";
import { readObject } from "../../../src/protocol/read-object.ts";

test("reads JSON inside a code fence", async () => {
  expect(await readObject('```json\n{"a":1}\n```\n', undefined, "stop")).toEqual({ value: { a: 1 } });
});

test.each([
  ['{"a":', "stop", "truncated"],
  ["Sorry", "length", "truncated"],
  ["Sorry", "stop", "provider"],
])("reports %s with the finish reason %s as %s", async (text, finishReason, code) => {
  expect((await readObject(text, undefined, finishReason)).code).toBe(code);
});

test("names the fields that fail the schema", async () => {
  const issues = [{ message: "Required", path: ["items", { key: 0 }] }, { message: "Too short" }];
  const error = await readObject("{}", { "~standard": { validate: () => ({ issues }) } }, "stop");
  expect(error.message).toBe("The object does not fit its schema. items.0: Required; Too short");
});
