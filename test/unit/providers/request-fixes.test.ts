import { expect, test } from "vitest";
import { createError } from "../../../src/protocol/error.ts";
import { createDropStateFix, createQuirkFix, createRequestSender } from "../../../src/providers/request-fixes.ts";

const CONVERSATION = { model: "m", turns: [], tools: [], quirks: [], droppedStateMarkers: [] };

/** Creates a sender whose provider throws `error` while the body is "[]". The body lists the quirks and markers. */
function setUp(fix, error) {
  const sendWithFixes = createRequestSender(
    "m",
    ({ quirks, droppedStateMarkers }) => [...quirks, ...droppedStateMarkers],
    [fix],
  );
  const bodies = [];
  async function send(body) {
    bodies.push(body);
    if (body === "[]") throw error;
  }
  return { bodies, request: (model = "m") => sendWithFixes({ ...CONVERSATION, model }, send) };
}

test("remembers a permanent fix only for the configured model", async () => {
  const { bodies, request } = setUp(createQuirkFix("no system role", /system/), createError("provider", "system"));
  await request();
  await request();
  await request("other");
  expect(bodies).toEqual(["[]", '["no system role"]', '["no system role"]', "[]", '["no system role"]']);
});

test("does not remember that state was dropped", async () => {
  const { bodies, request } = setUp(createDropStateFix(/state/), createError("provider", "state"));
  await request();
  await request();
  expect(bodies).toEqual(["[]", '[{"type":"left_out"}]', "[]", '[{"type":"left_out"}]']);
});

test("tries only permanent fixes after a retryable error", async () => {
  const error = createError("provider", "Failed", { retryable: true });
  await expect(setUp(createDropStateFix(/Failed/), error).request()).rejects.toBe(error);
  const { conversation } = await setUp(createQuirkFix("signed calls", /Failed/), error).request();
  expect(conversation.quirks).toEqual(["signed calls"]);
});

test("gives up after eight fixes", async () => {
  const sendWithFixes = createRequestSender("m", ({ quirks }) => quirks, [createQuirkFix("signed calls", /./)]);
  let attempts = 0;
  async function send() {
    attempts++;
    throw createError("provider", "Failed");
  }
  await expect(sendWithFixes(CONVERSATION, send)).rejects.toThrow("Failed");
  expect(attempts).toBe(9);
});
