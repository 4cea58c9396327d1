import { expect, test, vi } from "vitest";
import { closeIterator, createAbortRace, createChildController } from "../../../src/utils/abort.ts";

test("a child aborts with its parent's reason, also if the parent has already aborted", () => {
  const parent = new AbortController();
  const child = createChildController(parent.signal);
  parent.abort("stop");
  expect(child.signal.reason).toBe("stop");
  expect(createChildController(parent.signal).signal.reason).toBe("stop");
});

test("a race passes results through until the signal aborts", async () => {
  const controller = new AbortController();
  const race = createAbortRace(controller.signal);
  expect(await race(Promise.resolve(1))).toBe(1);
  const stuck = race(new Promise(() => {}));
  controller.abort();
  expect(await stuck).toBeUndefined();
  expect(await race(Promise.resolve(2))).toBeUndefined();
});

test("closing an iterator ignores what it throws", () => {
  const close = vi.fn(() => {
    throw new Error("No");
  });
  closeIterator({ return: close });
  expect(close).toHaveBeenCalledOnce();
});
