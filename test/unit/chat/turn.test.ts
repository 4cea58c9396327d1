import { describe, expect, test } from "vitest";
import { IDLE, transition } from "../../../src/chat/turn.ts";

const NO_CALLS = { runnable: false, waiting: false, decided: false, malformed: false };
const POST = { type: "post" };
const FOLLOW = { type: "follow" };
const SUCCEEDED = { type: "request succeeded" };

const next = (state, event, calls = {}) => transition(state, event, { calls: { ...NO_CALLS, ...calls }, maxSteps: 3 });
const requesting = (fields = {}) => ({ type: "requesting", steps: 1, hasUnsentResults: false, mode: POST, ...fields });
const claiming = (fields = {}) => ({ ...requesting(fields), type: "claiming tools" });
const settled = (outcome) => ({ state: { type: "idle" }, effect: { type: "settle", outcome } });
const posted = (steps, mode = POST) => ({ state: requesting({ steps, mode }), effect: { type: "request", mode } });

const ACTIVE_STATES = [
  requesting(),
  claiming(),
  { type: "choosing files", steps: 1 },
  { type: "running tools", steps: 1 },
  { type: "waiting for other tab" },
];

test("starts with a request", () => {
  expect(next(IDLE, { type: "start", mode: POST })).toEqual(posted(1));
});

test("ignores a stop while idle", () => {
  expect(next(IDLE, { type: "stop" })).toEqual({ state: IDLE });
});

test.each(ACTIVE_STATES)("stops while $type", (state) => {
  expect(next(state, { type: "stop" })).toEqual(settled("stopped"));
});

test.each(ACTIVE_STATES)("ignores a start while $type", (state) => {
  expect(next(state, { type: "start", mode: POST })).toEqual({ state });
});

describe("after a request succeeds", () => {
  test("settles when there is nothing to send", () => {
    expect(next(requesting(), SUCCEEDED)).toEqual(settled("done"));
  });

  test("sends a decision that the user made during the request", () => {
    const { state } = next(requesting(), { type: "user decided" });
    expect(next(state, SUCCEEDED)).toEqual(posted(2));
  });

  test("holds results back while another call waits for the user", () => {
    expect(next(requesting({ hasUnsentResults: true }), SUCCEEDED, { waiting: true })).toEqual(settled("done"));
  });

  test("reports malformed arguments to the model, unless it only follows the answer", () => {
    expect(next(requesting(), SUCCEEDED, { malformed: true })).toEqual(posted(2));
    expect(next(requesting({ mode: FOLLOW }), SUCCEEDED, { malformed: true })).toEqual(settled("done"));
  });

  test("claims the browser tools that can run", () => {
    expect(next(requesting(), SUCCEEDED, { runnable: true })).toEqual({
      state: claiming(),
      effect: { type: "claim tools" },
    });
  });
});

describe("after a request fails", () => {
  const failed = (cause) => ({ type: "request failed", cause });

  test.each(["server", "connection"])("settles on a %s error", (cause) => {
    expect(next(requesting(), failed(cause))).toEqual(settled("error"));
  });

  test("posts again when a reattach finds no answer, but not when it cannot connect", () => {
    const state = requesting({ mode: { type: "reattach" } });
    expect(next(state, failed("server"))).toEqual(posted(1, { type: "post", isRetry: true }));
    expect(next(state, failed("connection"))).toEqual(settled("error"));
  });

  test("retries without files, which does not count as a step", () => {
    const { state, effect } = next(requesting(), failed("files"));
    expect(effect).toEqual({ type: "choose files" });
    expect(next(state, { type: "files chosen", canRetry: true })).toEqual(posted(1, { type: "post without files" }));
    expect(next(state, { type: "files chosen", canRetry: false })).toEqual(settled("error"));
  });
});

describe("browser tools", () => {
  const claimed = (by, hasStarted = false) => ({ type: "tools claimed", by, hasStarted });

  test.each(["this tab", "unknown"])("runs them when the claim's winner is %s", (by) => {
    expect(next(claiming(), claimed(by)).effect).toEqual({ type: "run tools" });
  });

  test("leaves them to the page that asked when the winner is unknown", () => {
    expect(next(claiming({ mode: FOLLOW }), claimed("unknown"))).toEqual(settled("done"));
  });

  test("waits briefly for another tab to start them, and longer for it to finish", () => {
    const { state, effect } = next(claiming(), claimed("other tab"));
    expect(effect.timeoutMs).toBe(2000);
    expect(next(claiming(), claimed("other tab", true)).effect.timeoutMs).toBe(60_000);
    expect(next(state, { type: "other tab changed", status: "running tools" }).effect.timeoutMs).toBe(60_000);
    expect(next(state, { type: "other tab changed", status: "timed out" })).toEqual(settled("done"));
  });

  test("sends their results up to the step limit, and past it after the user's decision", () => {
    const finished = { type: "tools finished" };
    expect(next({ type: "running tools", steps: 2 }, finished)).toEqual(posted(3));
    expect(next({ type: "running tools", steps: 3 }, finished)).toEqual(settled("max steps"));
    expect(next({ type: "running tools", steps: 3 }, finished, { decided: true })).toEqual(posted(4));
  });
});
