// Runs the built Worker and its page locally, in workerd.
import { Miniflare } from "miniflare";

const { PORT = 8787, OPENAI_API_KEY = "", OPENAI_BASE_URL = "" } = process.env;

const worker = new Miniflare({
  host: "127.0.0.1",
  port: Number(PORT),
  cf: false,
  modules: true,
  scriptPath: "dist/worker/worker.js",
  compatibilityDate: "2026-04-01",
  assets: { directory: "dist/client", routerConfig: { has_user_worker: true } },
  durableObjects: { STREAMS: { className: "DurableStream", useSQLite: true } },
  bindings: { OPENAI_API_KEY, OPENAI_BASE_URL },
});
console.log(`Listening on ${(await worker.ready).origin}`);
