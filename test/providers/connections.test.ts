import { createChat } from "octet-chat";
import { openai, tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { z } from "zod";
import { connectTo, lastOf, textIn } from "../support/chats.ts";
import { listen } from "../support/sockets.ts";
import { chunk, says, sleep, sse } from "../support/streams.ts";

const UNREACHABLE = "The provider could not be reached.";
const CALL = sse(
  chunk({ tool_calls: [{ index: 0, id: "c1", function: { name: "pay", arguments: "{}" } }] }, "tool_calls"),
  "[DONE]",
);

const answer = (response) => response.end(says("Hi"));
const callTool = (response) => response.end(CALL);
const close = ({ socket }) => socket.end();
const reset = ({ socket }) => socket.resetAndDestroy();
/** Closes the connection after the two seconds in which a failure is blamed on a stale connection. */
function closeLate(response) {
  vi.spyOn(Date, "now").mockReturnValue(Date.now() + 2200);
  close(response);
}
const DROPS = Object.entries({ close, reset });

/**
 * Creates a chat whose provider handles each request with the next of `steps`. For each request, `reused` records whether
 * it arrived on a connection that had been used before.
 */
async function setUpChat(...steps) {
  const sockets = new Set();
  const reused = [];
  const baseURL = await listen((request, response) => {
    reused.push(sockets.has(request.socket));
    sockets.add(request.socket);
    request.resume().on("end", () => steps.shift()(response));
  });
  // This real wait lets the previous reply's socket return to the pool, for which `fetch` has no event.
  const delayedFetch = (url, init) => sleep(20).then(() => fetch(url, init));
  const execute = vi.fn(() => "Paid");
  const tools = { pay: tool({ input: z.object({}), execute }) };
  const chat = createChat(connectTo(withTools(openai({ baseURL, model: "m", fetch: delayedFetch }), { tools })));
  const getOutcome = () => lastOf(chat).error?.message ?? textIn(lastOf(chat));
  return {
    reused,
    execute,
    say: () => chat.sendMessage("Hi").then(getOutcome),
    retry: () => chat.retry().then(getOutcome),
  };
}

test.each(DROPS)("resends a request after a %s of a reused connection", async (_, drop) => {
  const { say, reused, execute } = await setUpChat(callTool, drop, answer);
  expect(await say()).toBe("Hi");
  expect(reused).toEqual([false, true, false]);
  expect(execute).toHaveBeenCalledOnce();
});

test.each(DROPS)("resends only once, and Retry continues after a second %s", async (_, drop) => {
  const { say, retry, reused, execute } = await setUpChat(callTool, drop, drop, answer);
  expect(await say()).toBe(UNREACHABLE);
  expect(reused).toHaveLength(3);
  expect(await retry()).toBe("Hi");
  expect(execute).toHaveBeenCalledOnce();
});

test.each(DROPS)("fails after a %s of a new connection", async (_, drop) => {
  const { say, retry, reused } = await setUpChat(drop, answer);
  expect(await say()).toBe(UNREACHABLE);
  expect(reused).toEqual([false]);
  expect(await retry()).toBe("Hi");
});

test("does not resend a request that the provider may have worked on", async () => {
  const { say, reused } = await setUpChat(answer, closeLate, answer);
  expect(await say()).toBe("Hi");
  expect(await say()).toBe(UNREACHABLE);
  expect(reused).toEqual([false, true]);
});
