import { expect, test } from "vitest";
import { formatValue, getToolLabel, humanize } from "../../../../src/components/tool/label.ts";

const call = (args, name = "get_weather") => ({ name, args, argsText: JSON.stringify(args) ?? "" });

test.each([
  ["get_weather", "Get weather"],
  ["readWebPage", "Read web page"],
  ["files.read-all", "Files read all"],
  ["fetchURL", "FetchURL"],
  ["", ""],
])("humanize turns %j into %j", (name, expected) => {
  expect(humanize(name)).toBe(expected);
});

test.each([
  ["uses a string", "Checking", {}, "Checking"],
  ["calls a function", ({ args }) => `In ${args.city}`, { city: "Oslo" }, "In Oslo"],
  ["ignores a label with a missing argument", ({ args }) => `In ${args.city}`, undefined, "Get weather"],
  ["ignores a label that throws", ({ args }) => args.city.trim(), {}, "Get weather"],
  ["keeps the word undefined if the model wrote it", ({ args }) => args.q, { q: "undefined" }, "undefined"],
])("getToolLabel %s", (_, label, args, expected) => {
  expect(getToolLabel(call(args), { toolLabels: { get_weather: label } })).toBe(expected);
});

test("getToolLabel does not read inherited properties", () => {
  expect(getToolLabel(call({}, "toString"), { toolLabels: {} })).toBe("To string");
});

test("formatValue indents JSON, and leaves strings as they are", () => {
  expect(formatValue({ a: 1 })).toBe('{\n  "a": 1\n}');
  expect(formatValue("text")).toBe("text");
  expect(formatValue(undefined)).toBe("");
});
