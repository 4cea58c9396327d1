import { expect, test } from "vitest";
import { toolContent, unpackResult } from "../../../src/model/tool-content.ts";

const url = "https://example.com/a";

test("unpacks text and images, and replaces a file of an unsupported type with a note", () => {
  const content = toolContent([
    { type: "text", text: "Found" },
    { type: "file", mediaType: "image/png", url },
    { type: "file", mediaType: "audio/wav", url },
  ]);
  const message = unpackResult({ role: "tool", content: JSON.stringify(content) });
  expect(message.content).toBe("Found\n[An image was left out.]\n[A file of type audio/wav was left out.]");
  expect(message.parts[1]).toEqual({ type: "image_url", image_url: { url } });
});

test("returns any other result unchanged", () => {
  const message = { role: "tool", content: '{"parts":[]}' };
  expect(unpackResult(message)).toBe(message);
});

test("refuses a file whose URL is neither http(s) nor data", () => {
  expect(() => toolContent([{ type: "file", mediaType: "image/png", url: "blob:a" }])).toThrow(TypeError);
});
