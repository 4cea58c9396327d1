// Adapts the server to the runtime that hosts it: Bun's idle timeout, and `waitUntil` on serverless hosts.

import { toHiddenError } from "../model/failures.ts";
import { PING_INTERVAL_MS } from "../protocol/frames.ts";
import { createBackgroundTasks } from "./background.ts";
import type { ServerOptions } from "./options.ts";
import { createErrorReporter } from "./report.ts";
import type { RequestContext } from "./types.ts";

type WorkersContext = { waitUntil?: unknown };
type BunServer = { timeout?: (request: Request, seconds: number) => void; requestIP?: unknown };

// `Bun.serve` closes a connection that is idle for 10 s, and measures that with a clock that ticks every 4 s.
const BUN_PING_INTERVAL_MS = 4000;

function isBun(): boolean {
  return "Bun" in globalThis;
}

/** How long an answer may be idle before the server sends a ping, unless the app sets `pingIntervalMs`. */
export function getDefaultPingIntervalMs(): number {
  return isBun() ? BUN_PING_INTERVAL_MS : PING_INTERVAL_MS;
}

/** Only the v2 format has pings, so Bun would close a v1 or NDJSON response while the model is thinking. */
function disableBunIdleTimeout(request: Request, server: BunServer | undefined): void {
  if (isBun() && server?.requestIP) server.timeout?.(request, 0);
}

/**
 * Creates the state that all routes share for one request. `env` and `ctx` are what the host passed to `fetch` after
 * the request: Cloudflare Workers pass both, and Bun passes its server in place of `env`.
 */
export function createRequestContext<T>(
  options: ServerOptions<T>,
  request: Request,
  env: unknown,
  ctx: unknown,
): RequestContext {
  disableBunIdleTimeout(request, env as BunServer | undefined);
  const background = createBackgroundTasks();
  const report = createErrorReporter(options.onError, request, background);
  const workersContext = ctx as WorkersContext | undefined;
  const resumeOptions = typeof options.resume === "object" ? options.resume : undefined;
  const appWaitUntil = options.waitUntil ?? resumeOptions?.waitUntil;

  async function keepHostAlive(work: Promise<void>) {
    const allWork = work.then(() => background.done());
    if (appWaitUntil) await appWaitUntil(allWork);
    else if (typeof workersContext?.waitUntil === "function") workersContext.waitUntil(allWork);
  }

  return {
    request,
    report,
    background,
    waitUntil(work) {
      void keepHostAlive(work).catch((thrown: unknown) => report(toHiddenError(thrown)));
    },
  };
}
