import { expect, test } from "vitest";
import { readApprovalDecisions } from "../../../src/tools/decisions.ts";

const TOOLS = { server: { execute() {} }, browser: {} };

function read(name, approval, laterMessages = []) {
  const messages = [
    { role: "assistant", tool_calls: [{ id: "c", function: { name, arguments: "{}" } }] },
    { role: "tool", tool_call_id: "c", content: "", approval: { token: "t", approved: true, ...approval } },
    ...laterMessages,
  ];
  return readApprovalDecisions(messages, TOOLS, { redeem: async () => undefined });
}

test("turns an approved call into a job, and removes the token from the history", async () => {
  const { approvedJobs, history } = await read("server");
  expect(approvedJobs).toMatchObject([{ id: "c", call: { tool: TOOLS.server } }]);
  expect(history[1]).toEqual({ role: "tool", tool_call_id: "c", content: "" });
});

test("waits for the browser if the approved tool runs there", async () => {
  expect(await read("browser")).toMatchObject({ approvedJobs: [], waitsForBrowser: true });
});

test("gives the model the user's reason for a denial", async () => {
  const { history } = await read("server", { approved: false, reason: "Too much" });
  expect(history[1].content).toBe("The user denied this call. Their reason: Too much");
});

test("runs nothing once the conversation has continued", async () => {
  expect((await read("server", {}, [{ role: "user", content: "Next" }])).approvedJobs).toEqual([]);
});

test("passes on a decision that the wrapped model asked for", async () => {
  const { approvedJobs, history } = await read("server", { token: "model:1" });
  expect(approvedJobs).toEqual([]);
  expect(history[1].approval).toEqual({ token: "model:1", approved: true });
});
