import { durableStreams } from "octet-chat/cloudflare";
import { createAIStreamServer, withCache, workersAI } from "octet-chat/server";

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

export default {
  async fetch(request, env, context) {
    const store = durableStreams(env.STREAMS);
    const { pathname } = new URL(request.url);
    if (pathname === "/store") return callStore(store, await request.json());
    const model = workersAI({ binding, model: "@cf/test" });
    return createAIStreamServer({
      onFetch: pathname === "/cached" ? withCache(model, { scope: "all", store: env.CACHE }) : model,
      onFinish: ({ status }) => env.CACHE.put("last status", status),
      resume: { store, waitUntil: (work) => context.waitUntil(work) },
    }).fetch(request);
  },
};
