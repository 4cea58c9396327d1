import { expect, test, vi } from "vitest";
import { subscribeToAnnouncements } from "../../../../src/components/chat/announcements.ts";
import { LABELS } from "../../../../src/components/labels.ts";

const answer = (id, text, ...more) => ({ id, role: "assistant", parts: [{ type: "text", text }, ...more] });

/** Returns what is announced as a chat goes through these states, each a status and the last message. */
function announce(...states) {
  vi.spyOn(Date, "now").mockReturnValue(1000);
  const spoken = [];
  let snapshot = { status: "idle", messages: [] };
  const subscribe = vi.fn();
  const store = { getSnapshot: () => snapshot, subscribe };
  subscribeToAnnouncements(
    store,
    () => ({ labels: LABELS }),
    (text) => spoken.push(text),
  );
  const [listener] = subscribe.mock.lastCall;
  for (const [status, message] of states) {
    snapshot = { status, messages: [message] };
    listener();
  }
  return spoken;
}

test("announces the status once, and then the finished answer once", () => {
  const done = answer("a", "**Hi**");
  const spoken = announce(["connecting", answer("a", "")], ["streaming", done], ["done", done], ["done", done]);
  expect(spoken).toEqual(["Answering…", "Hi"]);
});

test("names a call that needs approval, and afterwards reads only the new text", () => {
  const waiting = answer("a", "One", { type: "tool-call", name: "pay", state: "needs-approval" });
  const done = answer("a", "One Two");
  const spoken = announce(["streaming", waiting], ["waiting", waiting], ["streaming", done], ["done", done]);
  expect(spoken).toEqual(["Answering…", "One Needs your approval: Pay. Waiting for you", "Answering…", "Two"]);
});

test("does not replace an answer with the status of a queued message that starts at once", () => {
  const first = answer("a", "One");
  const spoken = announce(["streaming", first], ["done", first], ["connecting", answer("b", "")]);
  expect(spoken).toEqual(["Answering…", "One"]);
});

test("cuts an answer at 4,000 characters", () => {
  const long = answer("a", "x".repeat(5000));
  expect(announce(["streaming", long], ["done", long]).at(-1)).toBe(`${"x".repeat(4000)}…`);
});
