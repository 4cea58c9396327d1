import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { StreamLog } from "../../../../src/server/resume/stream-log.ts";

beforeEach(() => vi.useFakeTimers({ now: 1000 }));
afterEach(() => vi.useRealTimers());

test("skips the bytes that it already has, and refuses a gap", async () => {
  const log = new StreamLog(100);
  log.append(0, Uint8Array.of(1, 2), false);
  log.append(1, Uint8Array.of(9, 3), false);
  log.append(0, Uint8Array.of(9), false);
  expect(log.append(4, Uint8Array.of(9), false)).toBeNull();
  expect((await log.read(0, 0)).bytes).toEqual(Uint8Array.of(1, 2, 3));
});

test("doubles its buffer as it grows, and trims it at the end", () => {
  const log = new StreamLog(100);
  log.append(0, new Uint8Array(10), false);
  log.append(10, new Uint8Array(1), false);
  expect(log.size).toBe(20);
  log.append(11, new Uint8Array(), true);
  expect(log.size).toBe(11);
});

test("reports the end only with the last bytes of a long log", async () => {
  const log = new StreamLog(100);
  log.append(0, new Uint8Array(262_145), true);
  expect((await log.read(0, 0)).ended).toBe(false);
  expect(await log.read(262_144, 0)).toMatchObject({ bytes: Uint8Array.of(0), ended: true });
});

test("a heartbeat extends the expiry without waking a reader", async () => {
  const log = new StreamLog(100);
  const onRead = vi.fn();
  void log.read(0, 50).then(onRead);
  await vi.advanceTimersByTimeAsync(20);
  expect(log.append(0, new Uint8Array(), false)).toEqual({ stopped: false, unreadMs: 20 });
  expect(log.expiresAt).toBe(1120);
  await vi.advanceTimersByTimeAsync(30);
  expect(onRead).toHaveBeenCalledWith({ bytes: new Uint8Array(), ended: false, unwrittenMs: 30 });
});
