import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { createBackgroundTasks } from "../../../src/server/background.ts";
import { sleep } from "../../../src/utils/sleep.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

test("also waits for a task that another task adds", async () => {
  const tasks = createBackgroundTasks();
  const onDone = vi.fn();
  tasks.add(sleep(100).then(() => tasks.add(sleep(100))));
  void tasks.done().then(onDone);
  await vi.advanceTimersByTimeAsync(199);
  expect(onDone).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(onDone).toHaveBeenCalledOnce();
});

test("ignores a task that rejects", async () => {
  const tasks = createBackgroundTasks();
  tasks.add(Promise.reject(new Error("Failed")));
  await expect(tasks.done()).resolves.toBeUndefined();
});

test("stops waiting after 30 seconds", async () => {
  const tasks = createBackgroundTasks();
  const onDone = vi.fn();
  tasks.add(new Promise(() => {}));
  void tasks.done().then(onDone);
  await vi.advanceTimersByTimeAsync(29_999);
  expect(onDone).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  expect(onDone).toHaveBeenCalledOnce();
});
