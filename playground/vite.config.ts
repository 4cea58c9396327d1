import { fileURLToPath } from "node:url";
import react from "@vitejs/plugin-react";
import { defineConfig, loadEnv, type Plugin } from "vite";
import { sourceAliases } from "../scripts/source-aliases.ts";

/** Mounts the playground's API on the dev server. */
const api: Plugin = {
  name: "playground-api",
  async configureServer(server) {
    const env = loadEnv(server.config.mode, fileURLToPath(new URL("..", import.meta.url)), "");
    const { createAPI } = (await server.ssrLoadModule("/server/api.ts")) as typeof import("./server/api.ts");
    server.middlewares.use(
      "/api",
      createAPI(env, env.PLAYGROUND_DB || fileURLToPath(new URL("chats.db", import.meta.url))),
    );
  },
};

export default defineConfig({
  plugins: [react(), api],
  resolve: { alias: sourceAliases },
  server: { host: "127.0.0.1", watch: { ignored: "**/chats.db*" } },
  // These are imported lazily. If Vite discovered them during an answer, it would reload the page.
  optimizeDeps: { include: ["katex", "shiki/core", "shiki/langs", "shiki/engine/javascript"] },
});
