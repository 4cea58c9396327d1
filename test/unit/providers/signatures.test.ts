import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { createStateSigner, pickStringFields } from "../../../src/providers/signatures.ts";

const sanitize = (item) => pickStringFields(item, "type", "text");
const signer = createStateSigner("p", "key", sanitize);
const ITEM = { type: "file", id: "1" };

test("signs in the format that stored chats rely on", async () => {
  const hmac = createHmac("sha256", "key").update('["octet-chat state","p",{"id":"1","type":"file"}]');
  expect(await signer.sign(ITEM)).toBe(hmac.digest("hex").slice(0, 32));
});

test("does not sign a harmless item, unless it is a built-in tool call", async () => {
  expect(await signer.sign({ type: "thinking", text: "Hm" })).toBeUndefined();
  expect(await signer.sign({ type: "left_out", only: "thinking" })).toBeUndefined();
  expect(await signer.sign({ type: "server_tool_use" })).toHaveLength(32);
});

test("returns a correctly signed item unchanged", async () => {
  expect(await signer.verify(ITEM, await signer.sign(ITEM))).toEqual({ item: ITEM, verified: true });
});

test("sanitizes an item that was changed, is unsigned, or was signed for another provider", async () => {
  const signature = await signer.sign(ITEM);
  const sanitized = { item: { type: "file" } };
  expect(await signer.verify({ ...ITEM, id: "2" }, signature)).toEqual(sanitized);
  expect(await signer.verify(ITEM, undefined)).toEqual(sanitized);
  expect(await createStateSigner("other", "key", sanitize).verify(ITEM, signature)).toEqual(sanitized);
});

test("pickStringFields copies only the named strings", () => {
  expect(pickStringFields({ a: "", b: 1, c: "x" }, "a", "b")).toEqual({ a: "" });
  expect(pickStringFields(null, "a")).toEqual({});
});
