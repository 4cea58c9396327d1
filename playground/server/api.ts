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
import { DEMO_MODEL, demoModel } from "./demo.ts";
import { providersIn, type Env } from "./providers.ts";
import { tools } from "./tools.ts";

const REMEMBERED_ANSWERS = 100;

export function createAPI(env: Env, databaseFile: string) {
  // For the wire panel: how many bytes of SSE each answer was made from.
  const sseBytes = new Map<string, number>();

  function counted(response: Response, { headers }: Request): Response {
    const id = headers.get("x-stream-id") ?? "";
    if (sseBytes.size > REMEMBERED_ANSWERS) sseBytes.delete(sseBytes.keys().next().value!);
    const counter = new TransformStream<Uint8Array, Uint8Array>({
      transform(chunk, controller) {
        sseBytes.set(id, (sseBytes.get(id) ?? 0) + chunk.length);
        controller.enqueue(chunk);
      },
    });
    return new Response(response.body?.pipeThrough(counter), response);
  }

  const models: Record<string, Model> = {};
  for (const [name, create] of Object.entries(providersIn(env))) {
    models[name] = (input, signal, context) =>
      create(async (url, init) => counted(await fetch(url, init), context.request))(input, signal, context);
  }
  models["Scripted demo"] = async (input, signal, context) =>
    counted((await demoModel(input)(input, signal, context)) as Response, context.request);

  // A request that names no model gets the first.
  const routes = { ...models, "": Object.values(models)[0]! };
  const ai = createAIStreamServer({
    model: withTools(withContextWindow(routeByModel(routes)), { tools }),
    onUsage: createCostTracker({ [DEMO_MODEL]: { input: 1, cachedInput: 0.1, output: 4 } }).record,
    // Some scenarios fail on purpose, so no stack.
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
