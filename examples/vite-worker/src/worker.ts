import { durableStreams } from "octet-chat/cloudflare";
import { createAIStreamServer, openaiResponses, type AIStreamServer } from "octet-chat/server";

export { DurableStream } from "octet-chat/cloudflare";

type Env = { OPENAI_API_KEY?: string; OPENAI_BASE_URL?: string; STREAMS: Parameters<typeof durableStreams>[0] };

// Create the server once. A new one for each request would lose in-memory state, such as the default cache or budget.
let server: AIStreamServer;

export default {
  fetch(request: Request, env: Env, context: unknown) {
    if (new URL(request.url).pathname !== "/api/ai") return new Response("Not found", { status: 404 });
    server ??= createAIStreamServer({
      model: openaiResponses({ apiKey: env.OPENAI_API_KEY, baseURL: env.OPENAI_BASE_URL, model: "gpt-6.1-terra" }),
      resume: { store: durableStreams(env.STREAMS) },
    });
    return server.fetch(request, env, context);
  },
};
