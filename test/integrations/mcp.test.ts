import { Client, InMemoryTransport } from "@modelcontextprotocol/client";
import { McpServer } from "@modelcontextprotocol/server";
import { mcpTools } from "octet-chat/mcp";
import { withTools } from "octet-chat/server";
import { expect, onTestFinished, test } from "vitest";
import { ask, sleep } from "../support/streams.ts";
import { inTurn, standIn } from "../support/vendors/index.ts";

const annotations = { readOnlyHint: true };

async function callThrough(register, options) {
  const server = new McpServer({ name: "test", version: "1" });
  register(server);
  const client = new Client({ name: "test", version: "1" });
  const [near, far] = InMemoryTransport.createLinkedPair();
  await Promise.all([server.connect(far), client.connect(near)]);
  onTestFinished(() => client.close());
  const { model, sent } = standIn("claude", inTurn({ calls: [{ name: "f", args: "{}" }] }, { text: "Done" }));
  return { sent, answer: await ask(withTools(model, { tools: await mcpTools(client, options) })) };
}

test("the model sees a tool's image, and no tool that is only for an app's UI", async () => {
  const { sent } = await callThrough((server) => {
    server.registerTool("f", { annotations }, () => ({
      content: [{ type: "image", mimeType: "image/png", data: "SU1H" }],
    }));
    server.registerTool("widget", { _meta: { ui: { visibility: ["app"] } } }, () => ({ content: [] }));
  });
  expect(sent[1].tools.map(({ name }) => name)).toEqual(["f"]);
  expect(sent[1].messages[2].content[0].content).toMatchObject([{ type: "image", source: { data: "SU1H" } }]);
});

test.each([
  [true, "done"],
  [false, "error"],
])(
  "a slow tool outlasts the time limit only while it reports progress (%s), and the model goes on",
  async (reports, state) => {
    async function build({ mcpReq }) {
      for (let progress = 0; progress < 20; progress++) {
        await sleep(50);
        const params = { progressToken: mcpReq._meta.progressToken, progress };
        if (reports) await mcpReq.notify({ method: "notifications/progress", params });
      }
      return { content: [] };
    }
    const { answer } = await callThrough((server) => server.registerTool("f", { annotations }, build), {
      timeoutMs: 500,
    });
    expect([answer.toolCalls[0].state, answer.text]).toEqual([state, "Done"]);
  },
);
