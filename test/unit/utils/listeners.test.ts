import { expect, test, vi } from "vitest";
import { createListeners } from "../../../src/utils/listeners.ts";

test("logs a listener's error, and still calls the others until they unsubscribe", () => {
  const log = vi.spyOn(console, "error").mockImplementation(() => {});
  const listeners = createListeners();
  const listener = vi.fn();
  listeners.subscribe(() => {
    throw new Error("Bug");
  });
  const unsubscribe = listeners.subscribe(listener);
  listeners.emit(1);
  unsubscribe();
  listeners.emit(2);
  expect(listener).toHaveBeenCalledExactlyOnceWith(1);
  expect(log).toHaveBeenCalledTimes(2);
});
