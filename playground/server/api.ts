import Database from "libsql";
import { toNodeHandler } from "octet-chat/node";
import {
  createAIStreamServer,
  createCostTracker,
  routeByModel,
  withContextWindow,
  withTools,
  type Model,
} from "octet-chat/server";
import { sqliteChats } from "octet-chat/sql";
import { DEMO_MODEL, createDemoModel } from "./demo.ts";
import { findProviders, type Env } from "./providers.ts";
import { tools } from "./tools.ts";

const MAX_TRACKED_ANSWERS = 100;

/** Creates the playground's API as a Node handler: the chat route, the list of models, and data for the wire panel. */
export function createAPI(env: Env, databaseFile: string) {
  // The size of each answer's SSE by stream id, which the wire panel shows for comparison.
  const sseBytes = new Map<string, number>();

  function countBytes(response: Response, { headers }: Request): Response {
    const id = headers.get("x-stream-id") ?? "";
    const [oldestId] = sseBytes.keys();
    if (oldestId !== undefined && sseBytes.size > MAX_TRACKED_ANSWERS) sseBytes.delete(oldestId);
    const counter = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, controller) {
        sseBytes.set(id, (sseBytes.get(id) ?? 0) + chunk.length);
        controller.enqueue(chunk);
      },
    });
    return new Response(response.body?.pipeThrough(counter), response);
  }

  const models: Record<string, Model> = {};
  for (const [name, createModel] of Object.entries(findProviders(env))) {
    models[name] = (input, signal, context) => {
      const model = createModel(async (url, init) => countBytes(await fetch(url, init), context.request));
      return model(input, signal, context);
    };
  }
  const demoModel: Model = async (input, signal, context) => {
    const model = createDemoModel(input);
    // A scripted model with `format: "sse"` replies with a Response.
    const response = (await model(input, signal, context)) as Response;
    return countBytes(response, context.request);
  };
  // A request that names no model gets the first real provider, or else the demo.
  const defaultModel = Object.values(models)[0] ?? demoModel;
  models["Scripted demo"] = demoModel;

  const routes = { ...models, "": defaultModel };
  const ai = createAIStreamServer({
    model: withTools(withContextWindow(routeByModel(routes)), { tools }),
    onUsage: createCostTracker({ [DEMO_MODEL]: { input: 1, cachedInput: 0.1, output: 4 } }).record,
    // Some scenarios fail on purpose, so log the message without a stack.
    onError: (error) => console.warn(String(error)),
    resume: true,
    history: { store: sqliteChats(new Database(databaseFile)), owner: () => "me" },
  });

  return toNodeHandler({
    fetch(request) {
      const { pathname, searchParams } = new URL(request.url);
      if (pathname === "/api/ai") return ai.fetch(request);
      if (pathname === "/api/models") return Response.json(Object.keys(models));
      if (pathname === "/api/sse-bytes") return Response.json(sseBytes.get(searchParams.get("id") ?? "") ?? 0);
      return new Response("Not found", { status: 404 });
    },
  });
}
