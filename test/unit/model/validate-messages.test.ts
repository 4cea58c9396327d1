import { expect, test } from "vitest";
import { validateMessages } from "../../../src/model/validate-messages.ts";

const validateOne = (message) => validateMessages({ messages: [message] })[0];

test.each([
  [null, "`messages[0]` must be an object."],
  [{ role: "robot" }, "`messages[0].role`"],
  [{ role: "user", parts: [] }, "leave `backend` out"],
  [
    { role: "user", content: [{ type: "image_url", image_url: { url: "blob:a" } }] },
    "`messages[0].content[0].image_url.url`",
  ],
  [{ role: "tool", tool_call_id: "a", approval: {} }, "`messages[0].approval.token`"],
  [{ role: "assistant", tool_calls: [{ id: "a", function: {} }] }, "`messages[0].tool_calls[0].function.name`"],
])("names the invalid field of %j", (message, error) => {
  expect(() => validateOne(message)).toThrow(error);
});

test("turns a developer message with parts into a system message with text", () => {
  expect(validateOne({ role: "developer", content: [{ text: "a" }, { text: "b" }] })).toEqual({
    role: "system",
    content: "ab",
  });
});

test("drops the unknown fields of a part", () => {
  const file_data = "https://example.com/a.pdf";
  const { content } = validateOne({
    role: "user",
    content: [{ type: "file", file: { file_data, file_id: "theirs" } }],
  });
  expect(content).toEqual([{ type: "file", file: { file_data } }]);
});

test("replaces arguments that are nested too deeply", () => {
  const call = { id: "a", function: { name: "f", arguments: "[".repeat(300) } };
  expect(validateOne({ role: "assistant", tool_calls: [call] }).tool_calls[0].function.arguments).toBe("{}");
});
