import { expect, test } from "vitest";
import { getToolContentParts } from "../../../src/message/tool-content.ts";

const type = "octet-chat/content";

test("returns the text and files of a valid result", () => {
  const parts = [
    { type: "text", text: "" },
    { type: "file", url: "https://example.com/a.png", mediaType: "image/png" },
  ];
  expect(getToolContentParts({ type, parts })).toBe(parts);
});

test.each([null, { parts: [] }, { type }, { type, parts: [null] }, { type, parts: [{ type: "file", url: "a" }] }])(
  "treats %j as an ordinary result",
  (result) => {
    expect(getToolContentParts(result)).toBeUndefined();
  },
);
