import { expect, test } from "vitest";
import { findBrowserTool, runBrowserTool, toResultPatch } from "../../../src/chat/browser-tools.ts";

const runAdd = (tools) => runBrowserTool({ tools }, { name: "add", args: { n: 1 } }, new AbortController().signal);

test("does not find inherited properties as tools", () => {
  expect(findBrowserTool({ tools: {} }, "constructor")).toBeUndefined();
});

test("records a tool's result", async () => {
  expect(await runAdd({ add: async ({ n }) => n + 1 })).toEqual({ state: "done", result: 2 });
});

test("records what a tool throws as the call's error", async () => {
  expect(await runAdd({ add: () => Promise.reject(new Error("Broke")) })).toEqual({ state: "error", error: "Broke" });
});

test("records an error for a tool that has been removed", async () => {
  expect(await runAdd({})).toEqual({ state: "error", error: 'The tool "add" is not available.' });
});

test("converts a result to plain JSON, and fails one that cannot be converted", () => {
  expect(toResultPatch({ date: new Date(0) }).result).toEqual({ date: "1970-01-01T00:00:00.000Z" });
  const circular = {};
  circular.self = circular;
  expect(toResultPatch(circular).state).toBe("error");
});
