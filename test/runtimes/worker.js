// The Worker that runtimes.test.ts runs in workerd. Each path serves a different configuration.
import { d1Chats, durableStreams } from "octet-chat/cloudflare";
import { createAIStreamServer, withBudget, withCache, workersAI } from "octet-chat/server";
import { testHistoryStore } from "octet-chat/testing";

export { DurableStream } from "octet-chat/cloudflare";

let calls = 0;

// A mock of the AI binding, which cannot run locally. It sends the model's name, the number of the call, and then as many
// words as the question asks for.
const binding = {
  async run(model, { messages }) {
    calls++;
    const wordCount = Number(messages[0].content) || 0;
    const words = [model, ` ${calls}`, ...Array(wordCount).fill(" é")];
    const nextEvent = () => `data: ${words.length ? JSON.stringify({ response: words.shift() }) : "[DONE]"}\n\n`;
    return new ReadableStream({
      async pull(controller) {
        await scheduler.wait(10);
        controller.enqueue(new TextEncoder().encode(nextEvent()));
      },
    });
  },
};

/** Calls a method of a stream store for the tests. Bytes travel as arrays of numbers. */
async function callStore(store, [method, ...args]) {
  const result = await store[method](...args.map((value) => (Array.isArray(value) ? Uint8Array.from(value) : value)));
  return Response.json(result?.bytes ? { ...result, bytes: [...result.bytes] } : result);
}

async function checkD1(db) {
  try {
    await testHistoryStore(() => d1Chats(db));
    return new Response("Passed");
  } catch (error) {
    return new Response(error.message);
  }
}

async function* endlessModel() {
  while (true) {
    await scheduler.wait(10);
    yield { type: "text", delta: "word " };
  }
}

function createServers({ CACHE, DB, STREAMS }) {
  const model = workersAI({ binding, model: "@cf/test" });
  // These writes are delayed, so that they finish only if the server keeps the Worker alive after the response.
  const onFinish = ({ status }) => scheduler.wait(200).then(() => CACHE.put("last status", status));
  const budgets = {
    get: () => 0,
    add: (_, amount) => scheduler.wait(200).then(() => CACHE.put("charge", `${amount}`)),
  };
  return {
    "/": createAIStreamServer({ model, onFinish, resume: { store: durableStreams(STREAMS) } }),
    "/history": createAIStreamServer({ model: endlessModel, history: { store: d1Chats(DB), owner: () => "me" } }),
    "/d1": { fetch: () => checkD1(DB) },
    "/cached": createAIStreamServer({ model: withCache(model, { scope: "all", store: CACHE }) }),
    "/charged": createAIStreamServer({
      model: withBudget(endlessModel, { key: () => "ann", maxTokens: 1e6, store: budgets }),
      onFinish,
    }),
  };
}

let servers;

export default {
  async fetch(request, env, context) {
    const { pathname } = new URL(request.url);
    if (pathname === "/store") return callStore(durableStreams(env.STREAMS), await request.json());
    servers ??= createServers(env);
    return servers[pathname].fetch(request, env, context);
  },
};
