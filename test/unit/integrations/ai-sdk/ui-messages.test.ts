import { expect, test } from "vitest";
import { inputToUIMessage, toUIMessages } from "../../../../src/integrations/ai-sdk/ui-messages.ts";

const saved = (state) => ({ type: "provider-state", provider: "ai-sdk", state });
const answer = (...parts) => ({ id: "ours", role: "assistant", parts });

test("restores the route's id, and splits joined text into its original blocks", () => {
  const message = answer(
    { type: "text", text: "OneTwo!" },
    saved({ id: "theirs" }),
    saved({ block: ["text", 3, 6], fields: { signed: true } }),
  );
  expect(toUIMessages([message, answer()])).toEqual([
    {
      id: "theirs",
      role: "assistant",
      parts: [
        { type: "step-start" },
        { type: "text", text: "One" },
        { type: "text", text: "Two", signed: true },
        { type: "text", text: "!" },
      ],
    },
  ]);
});

test.each([
  [
    { state: "running", token: "t" },
    { state: "approval-responded", approval: { id: "t", approved: true } },
  ],
  [
    { state: "denied", reason: "No" },
    { state: "output-denied", approval: { approved: false, reason: "No" } },
  ],
  [{ state: "done" }, { state: "output-available", output: null }],
  [{ state: "cancelled" }, { state: "output-error", approval: undefined }],
])("converts a call that needed approval and is now %j", (fields, expected) => {
  const call = { type: "tool-call", id: "a", name: "pay", args: {}, ...fields };
  const [{ parts }] = toUIMessages([answer(call, saved({ call: "a", fields: { approval: { id: "t" } } }))]);
  expect(parts[1]).toMatchObject({ type: "tool-pay", toolCallId: "a", ...expected });
});

test("converts an image in OpenAI's format", () => {
  const url = "data:image/png;base64,AA==";
  const { parts } = inputToUIMessage({ role: "user", content: [{ type: "image_url", image_url: { url } }] });
  expect(parts).toEqual([{ type: "file", url, mediaType: "image/png" }]);
});
