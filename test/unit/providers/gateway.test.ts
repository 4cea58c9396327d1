import { expect, test } from "vitest";
import { getGatewayHeaders, getGatewayURL } from "../../../src/providers/gateway.ts";

test("escapes the account and the gateway's name in the URL", () => {
  expect(getGatewayURL({ account: "a/b", id: "my gateway" }, "anthropic/v1")).toBe(
    "https://gateway.ai.cloudflare.com/v1/a%2Fb/my%20gateway/anthropic/v1",
  );
});

test.each([
  [{}, false, {}],
  [{}, true, { "cf-aig-skip-cache": "true" }],
  [{ skipCache: true }, false, { "cf-aig-skip-cache": "true" }],
  [{ token: "t", cacheTtlSeconds: 0 }, false, { "cf-aig-authorization": "Bearer t", "cf-aig-cache-ttl": "0" }],
])("builds the headers for %j (fresh answer: %s)", (options, needsFreshAnswer, expected) => {
  expect(getGatewayHeaders({ account: "a", id: "g", ...options }, needsFreshAnswer)).toEqual(expected);
});
