import { expect, test, vi } from "vitest";
import { createApprovalTokens } from "../../../src/tools/approvals.ts";

const CALL = { id: "c", name: "pay", args: { sum: 9, to: "ann" } };
const createTokens = (options = {}) => createApprovalTokens(options, new Request("http://localhost/"));

test("accepts a token once, in any order of the arguments", async () => {
  const token = await createTokens().issue(CALL);
  expect(await createTokens().redeem(token, { ...CALL, args: { to: "ann", sum: 9 } })).toBeUndefined();
  expect(await createTokens().redeem(token, CALL)).toBe("was already used");
});

test("rejects a token for other arguments or another secret, without using it up", async () => {
  const tokens = createTokens({ secret: "a" });
  const token = await tokens.issue(CALL);
  expect(await tokens.redeem(token, { ...CALL, args: {} })).toBe("is not valid");
  expect(await createTokens({ secret: "b" }).redeem(token, CALL)).toBe("is not valid");
  expect(await tokens.redeem(token, CALL)).toBeUndefined();
});

test("rejects a token from the moment it expires", async () => {
  const now = vi.spyOn(Date, "now").mockReturnValue(1000);
  const token = await createTokens({ ttlSeconds: 1 }).issue(CALL);
  now.mockReturnValue(2000);
  expect(await createTokens().redeem(token, CALL)).toBe("has expired");
});
