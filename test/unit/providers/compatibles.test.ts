import { expect, test } from "vitest";
import { normalizeTurnOrder } from "../../../src/providers/compatibles.ts";

const user = { role: "user", content: [{ type: "text", text: "Hi" }] };
const assistant = { role: "assistant", text: "Hello", calls: [], state: [] };

test.each([
  [[], "assistant user user assistant"],
  [["alternating roles"], "user assistant user assistant"],
  [["ends with the user"], "assistant user user assistant user"],
])("orders the turns for the quirks %j", (quirks, expected) => {
  const turns = normalizeTurnOrder({ turns: [assistant, user, user, assistant], quirks }, /./);
  expect(turns.map(({ role }) => role).join(" ")).toBe(expected);
});

test("lets the nine-character quirk override the provider's id pattern", () => {
  const turns = [{ ...assistant, calls: [{ id: "call_1" }] }];
  expect(normalizeTurnOrder({ turns, quirks: ["nine-character ids"] }, /./)[0].calls[0].id).toMatch(/^[a-z\d]{9}$/);
});
