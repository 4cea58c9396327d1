import { expect, test, vi } from "vitest";
import { mcpTools } from "../../../src/integrations/mcp.ts";

const listed = (name, fields = {}) => ({ name, inputSchema: {}, ...fields });
const createClient = (tools, result?) => ({ listTools: async () => ({ tools }), callTool: async () => result });

async function execute(result) {
  const tools = await mcpTools(createClient([listed("f")], result));
  return tools.f.execute({}, {});
}

test("follows the cursors until one repeats", async () => {
  const listTools = vi
    .fn()
    .mockResolvedValueOnce({ tools: [listed("a")], nextCursor: "next" })
    .mockResolvedValueOnce({ tools: [listed("b")], nextCursor: "next" });
  expect(Object.keys(await mcpTools({ listTools }))).toEqual(["a", "b"]);
  expect(listTools.mock.calls).toEqual([[undefined], [{ cursor: "next" }]]);
});

test("renames tools that providers would reject, without taking another tool's name", async () => {
  const names = ["a.b", "files.read", "files_read", "x".repeat(70)];
  const tools = await mcpTools(createClient(names.map((name) => listed(name))));
  expect(Object.keys(tools)).toEqual(["a_b", expect.stringMatching(/^files_read_\w+$/), "files_read", "x".repeat(64)]);
});

test("requires approval unless a tool is read-only", async () => {
  const tools = await mcpTools(
    createClient([listed("read", { annotations: { readOnlyHint: true } }), listed("write")]),
  );
  expect(tools.read.needsApproval).toBe(false);
  expect(tools.write.needsApproval).toBe(true);
});

test("joins text, and names the media that a model cannot read", async () => {
  const content = [
    { type: "text", text: "Listen" },
    { type: "audio", mimeType: "audio/wav", data: "AAAA" },
  ];
  expect(await execute({ content })).toBe("Listen\n[audio/wav left out]");
});

test("prefers structured content to text", async () => {
  expect(await execute({ content: [{ type: "text", text: "1" }], structuredContent: { n: 1 } })).toEqual({ n: 1 });
});

test("throws the text of an error result", async () => {
  await expect(execute({ isError: true, content: [{ type: "text", text: "No file" }] })).rejects.toThrow("No file");
  await expect(execute({ isError: true })).rejects.toThrow("The tool failed.");
});
