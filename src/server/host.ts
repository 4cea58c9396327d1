import { toHiddenError } from "../model/failures.ts";
import { PING_INTERVAL_MS } from "../protocol/frames.ts";
import { createBackgroundTasks } from "./background.ts";
import type { ServerOptions } from "./options.ts";
import { createErrorReporter } from "./report.ts";
import type { RequestContext } from "./run-answer.ts";

type WorkersContext = { waitUntil?: unknown };
type BunServer = { timeout?: (request: Request, seconds: number) => void; requestIP?: unknown };

/** `Bun.serve` closes a connection that is silent for 10 s, by a clock that ticks every 4 s. */
export function getDefaultPingIntervalMs(): number {
  return "Bun" in globalThis ? 4000 : PING_INTERVAL_MS;
}

/** Begins a request, with what the host has passed beside it: Bun its server, and Workers `env` and `ctx`. */
export function createRequestContext<T>(
  options: ServerOptions<T>,
  request: Request,
  second: unknown,
  third: unknown,
): RequestContext {
  const bun = second as BunServer | undefined;
  // Only version 2 has pings.
  if ("Bun" in globalThis && bun?.requestIP) bun.timeout?.(request, 0);
  const background = createBackgroundTasks();
  const report = createErrorReporter(options.onError, request, background);
  const context = third as WorkersContext | undefined;
  const given = options.waitUntil ?? (typeof options.resume === "object" ? options.resume.waitUntil : undefined);

  async function waitUntil(work: Promise<void>) {
    const all = work.then(() => background.done());
    if (given) await given(all);
    else if (typeof context?.waitUntil === "function") context.waitUntil(all);
  }

  return {
    request,
    report,
    background,
    waitUntil: (work) => void waitUntil(work).catch((thrown: unknown) => report(toHiddenError(thrown))),
  };
}
