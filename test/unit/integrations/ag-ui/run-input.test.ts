import { expect, test } from "vitest";
import { toRunInput } from "../../../../src/integrations/ag-ui/run-input.ts";

const CALL = { id: "c", type: "function", function: { name: "f", arguments: "{}" } };

function convert(...messages) {
  return toRunInput({ threadId: "t", messages, getFallbackId: (_, index) => `id-${index}`, tools: [], state: null });
}

/** An assistant message with one call and these saved states, followed by the call's result. */
const step = (states, result) => [
  {
    role: "assistant",
    content: null,
    tool_calls: [CALL],
    provider_state: states.map((state) => ({ provider: "ag-ui", state })),
  },
  { role: "tool", tool_call_id: "c", ...result },
];

const interrupted = (fields) => ({ run: { id: "run", interrupts: [{ id: "i", callId: "c", ...fields }] } });

test("sends a data URL as data, and any other URL as a link", () => {
  const content = [
    { type: "file", file: { file_data: "data:application/pdf;base64,AAAA" } },
    { type: "image_url", image_url: { url: "https://example.com/a.png" } },
  ];
  expect(convert({ role: "user", content }).messages[0].content).toEqual([
    { type: "document", source: { type: "data", value: "AAAA", mimeType: "application/pdf" } },
    { type: "image", source: { type: "url", value: "https://example.com/a.png" } },
  ]);
});

test("restores the agent's ids, but gives a result a new one if its id is taken", () => {
  const { messages } = convert(...step([{ parentOf: ["c", "m"] }, { resultOf: ["c", "m"] }], { content: "Error: No" }));
  expect(messages).toEqual([
    { id: "m", role: "assistant", toolCalls: [CALL] },
    { id: "c-result", role: "tool", toolCallId: "c", content: "Error: No", error: "No" },
  ]);
});

test("answers an approval in `resume`, and leaves the call's result to the agent", () => {
  const input = convert(...step([interrupted({ wants: "approval" })], { content: "", approval: { approved: true } }));
  expect(input.parentRunId).toBe("run");
  expect(input.resume).toEqual([{ interruptId: "i", status: "resolved", payload: { approved: true } }]);
  expect(input.messages.map(({ role }) => role)).toEqual(["assistant"]);
});

test("sends the result of a placeholder call only as the interrupt's answer", () => {
  const input = convert(...step([interrupted({ wants: "result", isOwn: true })], { content: '{"city":"Oslo"}' }));
  expect(input.messages).toEqual([]);
  expect(input.resume).toEqual([{ interruptId: "i", status: "resolved", payload: { city: "Oslo" } }]);
});

test("does not approve a call again once it has a result", () => {
  expect(convert(...step([interrupted({ wants: "approval" })], { content: "Paid" }))).not.toHaveProperty("resume");
});
