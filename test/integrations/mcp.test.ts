import { Client, InMemoryTransport } from "@modelcontextprotocol/client";
import { McpServer } from "@modelcontextprotocol/server";
import { mcpTools } from "octet-chat/mcp";
import { withTools } from "octet-chat/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { ask, sleep } from "../support/streams.ts";
import { inTurn, mockVendor } from "../support/vendors/index.ts";

const annotations = { readOnlyHint: true };

/** Asks a model that calls the tool `f` of an in-memory MCP server. `sent` holds the requests to the provider. */
async function askWithMCPTools(register, options) {
  const server = new McpServer({ name: "test", version: "1" });
  register(server);
  const client = new Client({ name: "test", version: "1" });
  const [clientTransport, serverTransport] = InMemoryTransport.createLinkedPair();
  await Promise.all([server.connect(serverTransport), client.connect(clientTransport)]);
  onTestFinished(() => client.close());
  const { model, sent } = mockVendor("claude", inTurn({ calls: [{ name: "f", args: "{}" }] }, { text: "Done" }));
  return { sent, answer: await ask(withTools(model, { tools: await mcpTools(client, options) })) };
}

test("sends a tool's image to the model, and hides tools that are only for an app's UI", async () => {
  const { sent } = await askWithMCPTools((server) => {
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
  "a slow tool avoids the timeout only if it reports progress (%s), and the answer continues",
  async (reports, state) => {
    vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
    onTestFinished(() => vi.useRealTimers());
    let onStart;
    const started = new Promise((resolve) => (onStart = resolve));
    async function slowTool({ mcpReq }) {
      onStart();
      for (let progress = 0; progress < 20; progress++) {
        await sleep(50);
        const params = { progressToken: mcpReq._meta.progressToken, progress };
        if (reports) await mcpReq.notify({ method: "notifications/progress", params });
      }
      return { content: [] };
    }
    const asked = askWithMCPTools((server) => server.registerTool("f", { annotations }, slowTool), {
      timeoutMs: 500,
    });
    await started;
    await vi.advanceTimersByTimeAsync(1100);
    const { answer } = await asked;
    expect(answer.toolCalls[0].state).toBe(state);
    expect(answer.text).toBe("Done");
  },
);
