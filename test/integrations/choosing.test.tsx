import { readFileSync } from "node:fs";
import { runInThisContext } from "node:vm";
import { act, renderHook } from "@testing-library/react";
import { createChat, serverStorage } from "octet-chat";
import { agUI } from "octet-chat/ag-ui";
import { aiSDK } from "octet-chat/ai-sdk";
import { useAIStream } from "octet-chat/react";
import { openai } from "octet-chat/server";
import { expect, test } from "vitest";
import { connectTo, lastOf, texts } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";
import { agentRoute, languageModel, routeOf, sdkRoute, SDKS } from "../support/peers.ts";
import { HI, says, sse } from "../support/streams.ts";

const ROUTES = {
  sdk: () => sdkRoute(SDKS[2].ai, languageModel("v4", "Hello")),
  agent: () => agentRoute([{ type: "TEXT_MESSAGE_CHUNK", messageId: "m", delta: "Hello" }, { type: "RUN_FINISHED" }]),
  ours: () => connectTo(openai({ apiKey: "k", model: "m", fetch: async () => new Response(says("Hello")) })),
  "an sdk that takes anything": () =>
    routeOf(() => new Response(sse({ type: "start" }), { headers: { "content-type": "text/event-stream" } })),
  "an agent that takes anything": () => routeOf(() => new Response(sse({ type: "RUN_STARTED" }))),
};

test.each([
  ["sdk", undefined, "backend: aiSDK()"],
  ["sdk", agUI, "backend: aiSDK()"],
  ["an sdk that takes anything", undefined, "aiSDK()"],
  ["an sdk that takes anything", agUI, "backend: aiSDK()"],
  ["agent", undefined, "backend: agUI()"],
  ["agent", aiSDK, "backend: agUI()"],
  ["an agent that takes anything", aiSDK, "backend: agUI()"],
  ["ours", aiSDK, "leave `backend` out"],
  ["ours", agUI, "leave `backend` out"],
])("the route of %s, with the wrong backend, names the right one (%#)", async (route, backend, advice) => {
  const { url, fetch } = ROUTES[route]();
  const chat = createChat({ url, fetch, backend: backend?.() });
  await chat.sendMessage("Q");
  expect(lastOf(chat).error.message).toContain(advice);
});

test.each([
  ["`resume`", { resume: true }],
  ["serverStorage()", { storage: serverStorage(historyApp("").routeFor()) }],
])("%s says that it cannot work with a backend", async (name, options) => {
  const { url, fetch, bodies } = ROUTES.sdk();
  const chat = createChat({ url, fetch, backend: aiSDK(), ...options });
  await chat.sendMessage("Q");
  expect([lastOf(chat).error.message, bodies]).toEqual([expect.stringContaining(name), []]);
});

test.each([
  ["sdk", aiSDK],
  ["agent", agUI],
])("useAIStream reads the route of an %s", async (route, backend) => {
  const { url, fetch } = ROUTES[route]();
  const { result } = renderHook(() => useAIStream({ url, fetch, backend: backend() }));
  expect(await act(() => result.current.start(HI))).toMatchObject({ text: "Hello", error: null });
});

test("the docs' own backend reads its endpoint, and a reply with no end is truncated", async () => {
  const code = [...readFileSync("docs/backends.md", "utf8").matchAll(/^```ts\n([^]*?)^```/gm)].at(-1)[1];
  const source = code
    .replace(/^import.*/, "")
    .replace(/export const \w+: Backend =/, "")
    .replace("pop()!", "pop()");
  const replies = [sse({ token: "Hel" }, { token: "lo" }, "[DONE]"), sse({ token: "Half" })];
  const { url, fetch, bodies } = routeOf(() => new Response(replies.shift()));
  const chat = createChat({ url, fetch, backend: runInThisContext(`(${source.trim().slice(0, -1)})`) });
  for (const question of ["Q", "Q2"]) await chat.sendMessage(question);
  expect([texts(chat), bodies[1], lastOf(chat).error.code]).toEqual([
    ["Q", "Hello", "Q2", "Half"],
    { question: "Q2" },
    "truncated",
  ]);
});
