// The fake timers and the seeded random numbers that everything in a session runs on. Sessions run one at a time.
// Vitest's fake timers do not fit: each page and server needs its own clock offset, and timers that end with it.

export const START_TIME = Date.UTC(2026, 0, 1);
const MAX_TASKS_PER_SESSION = 50_000;

type Timer = { id: number; dueAt: number; callback: () => void };

/** The waiting timers, with the next one last. */
let timers: Timer[] = [];
let time = START_TIME;
let lastTimerId = 0;
let taskCount = 0;
let randomState = 0;

export function resetClock(seed: number) {
  timers = [];
  time = START_TIME;
  lastTimerId = 0;
  taskCount = 0;
  randomState = seed;
}

/** The true time, which is also the database's. */
export const now = () => time;

/** Returns a number from 0 up to 1, by the Mulberry32 algorithm. */
export function random() {
  randomState = (randomState + 0x6d2b79f5) | 0;
  let bits = Math.imul(randomState ^ (randomState >>> 15), randomState | 1);
  bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61);
  return ((bits ^ (bits >>> 14)) >>> 0) / 2 ** 32;
}

export function setTimer(callback: () => void, ms = 0) {
  const timer = { id: ++lastTimerId, dueAt: time + Math.max(0, Math.trunc(ms) || 0), callback };
  const index = timers.findLastIndex(({ dueAt }) => dueAt > timer.dueAt) + 1;
  timers.splice(index, 0, timer);
  return timer.id;
}

export function clearTimer(id: number | undefined) {
  const index = timers.findIndex((timer) => timer.id === id);
  if (index >= 0) timers.splice(index, 1);
}

export const sleep = (ms: number) => new Promise<void>((resolve) => setTimer(resolve, ms));

/** What a page or a process that has ended gets for an answer. */
export const never = () => new Promise<never>(() => {});

const runMicrotasks = () => new Promise((resolve) => setImmediate(resolve));

/** Lets `ms` go by. As in a real event loop, all microtasks run between one timer and the next. */
export async function advance(ms: number) {
  const endTime = time + ms;
  await runMicrotasks();
  while (timers.length > 0 && timers.at(-1).dueAt <= endTime) {
    if (++taskCount > MAX_TASKS_PER_SESSION) throw new Error("The session is in an endless loop.");
    const timer = timers.pop();
    time = timer.dueAt;
    timer.callback();
    await runMicrotasks();
  }
  time = endTime;
}
