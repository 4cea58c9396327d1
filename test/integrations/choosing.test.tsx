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
import { agentRoute, languageModel, createRoute, sdkRoute, SDKS } from "../support/peers.ts";
import { HI, says, sse } from "../support/streams.ts";

const ROUTES = {
  sdk: () => sdkRoute(SDKS[2].ai, languageModel("v4", "Hello")),
  agent: () => agentRoute([{ type: "TEXT_MESSAGE_CHUNK", messageId: "m", delta: "Hello" }, { type: "RUN_FINISHED" }]),
  "octet-chat": () => connectTo(openai({ apiKey: "k", model: "m", fetch: async () => new Response(says("Hello")) })),
  "an sdk that accepts any request": () =>
    createRoute(() => new Response(sse({ type: "start" }), { headers: { "content-type": "text/event-stream" } })),
  "an agent that accepts any request": () => createRoute(() => new Response(sse({ type: "RUN_STARTED" }))),
};

test.each([
  ["sdk", undefined, "backend: aiSDK()"],
  ["sdk", agUI, "backend: aiSDK()"],
  ["an sdk that accepts any request", undefined, "aiSDK()"],
  ["an sdk that accepts any request", agUI, "backend: aiSDK()"],
  ["agent", undefined, "backend: agUI()"],
  ["agent", aiSDK, "backend: agUI()"],
  ["an agent that accepts any request", aiSDK, "backend: agUI()"],
  ["octet-chat", aiSDK, "leave `backend` out"],
  ["octet-chat", agUI, "leave `backend` out"],
])("names the right backend if the wrong one is used for the route: %s (%#)", async (route, backend, advice) => {
  const { url, fetch } = ROUTES[route]();
  const chat = createChat({ url, fetch, backend: backend?.() });
  await chat.sendMessage("Q");
  expect(lastOf(chat).error.message).toContain(advice);
});

test.each([
  ["`resume`", { resume: true }],
  ["serverStorage()", { storage: serverStorage(historyApp("").routeFor()) }],
])("reports that %s cannot be used with a backend", async (name, options) => {
  const { url, fetch, bodies } = ROUTES.sdk();
  const chat = createChat({ url, fetch, backend: aiSDK(), ...options });
  await chat.sendMessage("Q");
  expect(lastOf(chat).error.message).toContain(name);
  expect(bodies).toEqual([]);
});

test.each([
  ["sdk", aiSDK],
  ["agent", agUI],
])("useAIStream reads the route of an %s", async (route, backend) => {
  const { url, fetch } = ROUTES[route]();
  const { result } = renderHook(() => useAIStream({ url, fetch, backend: backend() }));
  expect(await act(() => result.current.start(HI))).toMatchObject({ text: "Hello", error: null });
});

test("the custom backend in the docs reads its endpoint, and reports a reply with no end as truncated", async () => {
  const code = [...readFileSync("docs/backends.md", "utf8").matchAll(/^```ts\n([^]*?)^```/gm)].at(-1)[1];
  const source = code
    .replace(/^import.*/, "")
    .replace(/export const \w+: Backend =/, "")
    .replace("pop()!", "pop()");
  const replies = [sse({ token: "Hel" }, { token: "lo" }, "[DONE]"), sse({ token: "Half" })];
  const { url, fetch, bodies } = createRoute(() => new Response(replies.shift()));
  const chat = createChat({ url, fetch, backend: runInThisContext(`(${source.trim().slice(0, -1)})`) });
  for (const question of ["Q", "Q2"]) await chat.sendMessage(question);
  expect(texts(chat)).toEqual(["Q", "Hello", "Q2", "Half"]);
  expect(bodies[1]).toEqual({ question: "Q2" });
  expect(lastOf(chat).error.code).toBe("truncated");
});
