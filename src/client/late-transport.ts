// A page paints its chat without the code that talks to a server, and fetches that while the user reads or types.
import { createError } from "../protocol/error.ts";
import type * as transportModule from "./transport.ts";

type Transport = typeof transportModule;

let loaded: Transport | undefined;

export function provideTransport(transport: Transport): void {
  loaded = transport;
}

async function download(): Promise<Transport> {
  try {
    return (loaded = await import("./transport.ts"));
  } catch (cause) {
    throw createError("network", "A part of the chat's code did not load. If this goes on, reload the page.", {
      cause,
    });
  }
}

/** Calls `work` at once if the code is there, since a page that is being left runs nothing later. */
export async function withTransport<Result>(work: (transport: Transport) => Result): Promise<Awaited<Result>> {
  return await work(loaded ?? (await download()));
}
