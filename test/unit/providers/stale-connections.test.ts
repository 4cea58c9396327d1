import { expect, test, vi } from "vitest";
import { createStaleConnectionRetry } from "../../../src/providers/stale-connections.ts";

const failOnce = (cause) => vi.fn(async () => "Response").mockRejectedValueOnce(new Error("Failed", { cause }));

test("resends when a socket that had been used is closed", async () => {
  const send = failOnce({ code: "UND_ERR_SOCKET", socket: { bytesRead: 10 } });
  expect(await createStaleConnectionRetry()(send)).toBe("Response");
});

test.each([
  ["a new socket", { code: "UND_ERR_SOCKET", socket: { bytesRead: 0 } }],
  ["another kind of error", { code: "ETIMEDOUT", socket: { bytesRead: 10 } }],
])("does not resend for %s", async (_, cause) => {
  await expect(createStaleConnectionRetry()(failOnce(cause))).rejects.toThrow("Failed");
});

test("resends after a reset only if there has been a response before", async () => {
  const retryIfStale = createStaleConnectionRetry();
  await expect(retryIfStale(failOnce({ code: "ECONNRESET" }))).rejects.toThrow("Failed");
  await retryIfStale(async () => "Response");
  expect(await retryIfStale(failOnce({ code: "ECONNRESET" }))).toBe("Response");
});
