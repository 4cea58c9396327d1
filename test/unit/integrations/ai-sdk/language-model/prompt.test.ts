import { expect, test } from "vitest";
import { parseCallOptions } from "../../../../../src/integrations/ai-sdk/language-model/prompt.ts";

const url = "https://example.com/a.png";
const file = { type: "file", data: { type: "url", url } };
const json = JSON.stringify({ prompt: [{ content: "System" }, { content: [file, { output: { value: [file] } }] }] });

test.each([
  ["v3", new URL(url)],
  ["v4", { type: "url", url: new URL(url) }],
])("restores URL objects in messages and tool results for %s", (version, data) => {
  const [attachment, result] = parseCallOptions(json, version).prompt[1].content;
  expect(attachment.data).toStrictEqual(data);
  expect(result.output.value[0].data).toStrictEqual(data);
});
