import { expect, test } from "vitest";
import { getKnownQuirks } from "../../../src/providers/quirks.ts";

test.each([
  [undefined, "mistral", []],
  ["https://eu.api.openai.com/v1", "mistral", []],
  ["https://app.openai.azure.com/openai?api-version=1", "m", []],
  ["https://api.x.ai/v1", "m", []],
  ["http://localhost:11434/v1", "m", ["alternating roles"]],
  ["http://localhost:11434/v1", "Devstral", ["alternating roles", "ends with the user", "nine-character ids"]],
  ["https://API.GROQ.COM/openai/v1", "m", ["alternating roles", "no reasoning fields"]],
  ["https://api.deepseek.com", "m", ["alternating roles", "reasoning on every message", "no tool files"]],
  ["https://generativelanguage.googleapis.com/v1", "m", ["alternating roles", "signed calls", "ends with the user"]],
])("knows the quirks of %s with the model %s", (baseURL, model, expected) => {
  expect(new Set(getKnownQuirks(model, baseURL))).toEqual(new Set(expected));
});
