import { durableStreams } from "octet-chat/cloudflare";
import { createAIStreamServer, openaiResponses } from "octet-chat/server";

export { DurableStream } from "octet-chat/cloudflare";

type Env = { OPENAI_API_KEY?: string; OPENAI_BASE_URL?: string; STREAMS: Parameters<typeof durableStreams>[0] };

export default {
  fetch(request: Request, env: Env, context: { waitUntil(work: Promise<void>): void }) {
    if (new URL(request.url).pathname !== "/api/ai") return new Response("Not found", { status: 404 });
    return createAIStreamServer({
      onFetch: openaiResponses({ apiKey: env.OPENAI_API_KEY, baseURL: env.OPENAI_BASE_URL, model: "gpt-6.1-terra" }),
      resume: { store: durableStreams(env.STREAMS), waitUntil: (work) => context.waitUntil(work) },
    }).fetch(request);
  },
};
