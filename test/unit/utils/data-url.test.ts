import { expect, test } from "vitest";
import { parseDataURL } from "../../../src/utils/data-url.ts";

test.each([
  ["data:text/plain;charset=utf-8;base64,SGk=", { mediaType: "text/plain", base64: "SGk=" }],
  ["data:;base64,", { mediaType: "", base64: "" }],
  ["data:text/plain,Hi", undefined],
  ["https://example.com/a.png", undefined],
])("parses %s as %j", (url, expected) => {
  expect(parseDataURL(url)).toEqual(expected);
});
