import { d1Chats, durableStreams } from "octet-chat/cloudflare";
import { createAIStreamServer, withBudget, withCache, workersAI } from "octet-chat/server";
import { serveStore } from "./remote-store.js";

export { DurableStream } from "octet-chat/cloudflare";

let calls = 0;

// Stands in for the AI binding, which has no local form.
const binding = {
  async run(model, { messages }) {
    const words = [model, ` ${++calls}`, ...Array(Number(messages[0].content) || 0).fill(" é")];
    const line = () => `data: ${words.length ? JSON.stringify({ response: words.shift() }) : "[DONE]"}\n\n`;
    return new ReadableStream({
      async pull(controller) {
        await scheduler.wait(10);
        controller.enqueue(new TextEncoder().encode(line()));
      },
    });
  },
};

async function callStore(store, [method, ...args]) {
  const result = await store[method](...args.map((value) => (Array.isArray(value) ? Uint8Array.from(value) : value)));
  return Response.json(result?.bytes ? { ...result, bytes: [...result.bytes] } : result);
}

async function* endless() {
  for (;;) yield await scheduler.wait(10).then(() => ({ type: "text", delta: "word " }));
}

function serversFor({ CACHE, DB, STREAMS }) {
  const model = workersAI({ binding, model: "@cf/test" });
  const onFinish = ({ status }) => scheduler.wait(200).then(() => CACHE.put("last status", status));
  const budgets = {
    get: () => 0,
    add: (_, amount) => scheduler.wait(200).then(() => CACHE.put("charge", `${amount}`)),
  };
  return {
    "/": createAIStreamServer({ model, onFinish, resume: { store: durableStreams(STREAMS) } }),
    "/history": createAIStreamServer({ model: endless, history: { store: d1Chats(DB), owner: () => "me" } }),
    "/d1": { fetch: (request) => serveStore(d1Chats(DB), request) },
    "/cached": createAIStreamServer({ model: withCache(model, { scope: "all", store: CACHE }) }),
    "/charged": createAIStreamServer({
      model: withBudget(endless, { key: () => "ann", maxTokens: 1e6, store: budgets }),
      onFinish,
    }),
  };
}

let servers;

export default {
  async fetch(request, env, context) {
    const { pathname } = new URL(request.url);
    if (pathname === "/store") return callStore(durableStreams(env.STREAMS), await request.json());
    servers ??= serversFor(env);
    return servers[pathname].fetch(request, env, context);
  },
};
