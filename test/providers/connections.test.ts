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
const closeLate = (response) => sleep(2200).then(() => close(response));
const DROPS = Object.entries({ close, reset });

/** A chat whose provider does each of `steps` with one request. `reused` has whether each came on a used connection. */
async function open(...steps) {
  const sockets = new Set();
  const reused = [];
  const baseURL = await listen((request, response) => {
    reused.push(sockets.has(request.socket));
    sockets.add(request.socket);
    request.resume().on("end", () => steps.shift()(response));
  });
  // The wait lets the last reply's connection go back to the pool.
  const patientFetch = (url, init) => sleep(20).then(() => fetch(url, init));
  const execute = vi.fn(() => "Paid");
  const tools = { pay: tool({ input: z.object({}), execute }) };
  const chat = createChat(connectTo(withTools(openai({ baseURL, model: "m", fetch: patientFetch }), { tools })));
  const outcome = () => lastOf(chat).error?.message ?? textIn(lastOf(chat));
  return { reused, execute, say: () => chat.sendMessage("Hi").then(outcome), retry: () => chat.retry().then(outcome) };
}

test.each(DROPS)("a request that meets a kept connection's %s is sent again", async (_, drop) => {
  const { say, reused, execute } = await open(callTool, drop, answer);
  expect(await say()).toBe("Hi");
  expect(reused).toEqual([false, true, false]);
  expect(execute).toHaveBeenCalledOnce();
});

test.each(DROPS)("it is sent again only once, and Retry goes on after a second %s", async (_, drop) => {
  const { say, retry, reused, execute } = await open(callTool, drop, drop, answer);
  expect([await say(), reused.length]).toEqual([UNREACHABLE, 3]);
  expect(await retry()).toBe("Hi");
  expect(execute).toHaveBeenCalledOnce();
});

test.each(DROPS)("a new connection's %s is a failure", async (_, drop) => {
  const { say, retry, reused } = await open(drop, answer);
  expect([await say(), reused]).toEqual([UNREACHABLE, [false]]);
  expect(await retry()).toBe("Hi");
});

test("a request that the provider may have worked on is not sent again", async () => {
  const { say, reused } = await open(answer, closeLate, answer);
  expect([await say(), await say(), reused]).toEqual(["Hi", UNREACHABLE, [false, true]]);
});
