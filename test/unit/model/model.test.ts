import { expect, test } from "vitest";
import { isContent, openModel, SIDE_EFFECT_MARKER } from "../../../src/model/model.ts";

test.each([
  [null, "returned no stream"],
  ["Hi", "must return a Response"],
  [new Response("Busy", { status: 503 }), "Busy"],
])("throws if a model returns %s", async (output, message) => {
  await expect(openModel(() => output, {}, new AbortController().signal, {})).rejects.toThrow(message);
});

test("counts the side-effect marker as content, but not other empty text or metadata", () => {
  expect(isContent(SIDE_EFFECT_MARKER)).toBe(true);
  expect(isContent({ type: "text", delta: "" })).toBe(false);
  expect(isContent({ type: "metadata", metadata: {} })).toBe(false);
});
