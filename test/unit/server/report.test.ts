import { afterEach, expect, test, vi } from "vitest";
import { createError } from "../../../src/protocol/error.ts";
import { createBackgroundTasks } from "../../../src/server/background.ts";
import { createErrorReporter } from "../../../src/server/report.ts";

afterEach(() => vi.useRealTimers());

function report(onError, error = createError("provider", "Details")) {
  return createErrorReporter(onError, new Request("http://localhost"), createBackgroundTasks())(error);
}

test("keeps the error's message if onError returns nothing", async () => {
  const error = await report(() => {});
  expect(error.message).toBe("Details");
  expect(error.forUser).toBeUndefined();
});

test("marks the message that onError returns as meant for the user", async () => {
  expect(await report(() => "Sorry.")).toMatchObject({ code: "provider", message: "Sorry.", forUser: true });
});

test("hides the message if onError takes more than three seconds", async () => {
  vi.useFakeTimers();
  const reported = report(() => new Promise(() => {}));
  await vi.advanceTimersByTimeAsync(3000);
  expect((await reported).message).toBe("Something went wrong on the server.");
});

test("drops fields of the wrong type", async () => {
  const malformed = createError(7, "Odd", { status: "500", retryAfterMs: NaN, retryable: "yes" });
  expect(await report(() => {}, malformed)).toMatchObject({
    code: "internal",
    status: undefined,
    retryAfterMs: undefined,
    retryable: false,
  });
});
