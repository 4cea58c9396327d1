import { expect, test } from "vitest";
import { ThinkTagSplitter } from "../../../../src/model/parsers/think-tags.ts";

function split(deltas, tags?) {
  const result = { text: "", reasoning: "" };
  const splitter = new ThinkTagSplitter((type, delta) => (result[type] += delta), tags);
  for (const delta of deltas) splitter.push(delta);
  splitter.finish();
  return result;
}

test.each([
  ["\n<think>Hm</think>\n\nHi", undefined, { reasoning: "Hm", text: "Hi" }],
  ["Use <think> tags", undefined, { reasoning: "", text: "Use <think> tags" }],
  ["<thi", undefined, { reasoning: "", text: "<thi" }],
  ["<think>a </b", undefined, { reasoning: "a </b", text: "" }],
  ["[r]Hm[/r]Hi", ["[r]", "[/r]"], { reasoning: "Hm", text: "Hi" }],
  ["Hm</think>Hi", ["", "</think>"], { reasoning: "Hm", text: "Hi" }],
  ["Never closed", ["", "</think>"], { reasoning: "Never closed", text: "Never closed" }],
])("splits %j with the tags %j, in one delta or by character", (text, tags, expected) => {
  expect(split([text], tags)).toEqual(expected);
  expect(split(text.split(""), tags)).toEqual(expected);
});
