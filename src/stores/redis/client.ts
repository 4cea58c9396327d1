import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { getErrorMessage } from "../../protocol/error.ts";

/** A client or a cluster from `redis` 4 or later, or from `ioredis`. Their own types have little in common. */
export type RedisClient = { sendCommand(...args: never[]): unknown; duplicate(): unknown };

export type Argument = string | Buffer;

/** The parts of those clients that are used. */
type AnyClient = {
  sendCommand(...args: unknown[]): Promise<unknown>;
  callBuffer?(name: string, ...args: Argument[]): Promise<unknown>;
  getSlotMaster?: unknown;
  on?(event: string, listener: (...values: string[]) => void): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener?: (message: string) => void): Promise<unknown>;
  destroy?(): unknown;
  disconnect(): unknown;
  status?: string;
};

// By default a reply is read as UTF-8, which damages bytes. The first is version 4's word, and 36 is RESP's blob.
const AS_BYTES = { returnBuffers: true, typeMapping: { 36: Buffer } };

const listenedTo = new WeakSet<object>();

/** An `error` event with no listener ends the process. The commands that fail report the outage. */
function surviveErrors(client: AnyClient) {
  if (!listenedTo.has(client)) client.on?.("error", () => {});
  listenedTo.add(client);
}

/** Returns a function that makes a Lua script callable. Its keys must share a slot, and text in its reply comes as bytes. */
export function scriptsOn(
  given: RedisClient,
): <Reply>(source: string) => (keys: string[], ...values: Argument[]) => Promise<Reply> {
  const client = given as unknown as AnyClient;
  if (typeof client?.sendCommand !== "function")
    throw new TypeError("Pass a client from the `redis` or `ioredis` package.");
  surviveErrors(client);

  async function send(key: string, name: string, args: Argument[]) {
    if (client.callBuffer) return client.callBuffer(name, ...args);
    const command = [name, ...args];
    return client.getSlotMaster
      ? client.sendCommand(key, false, command, AS_BYTES)
      : client.sendCommand(command, AS_BYTES);
  }

  return <Reply>(source: string) => {
    const sha = createHash("sha1").update(source).digest("hex");
    return (keys: string[], ...values: Argument[]) => {
      const args = [`${keys.length}`, ...keys, ...values];
      return send(keys[0]!, "evalsha", [sha, ...args]).catch((thrown: unknown) => {
        if (!getErrorMessage(thrown).startsWith("NOSCRIPT")) throw thrown;
        return send(keys[0]!, "eval", [source, ...args]);
      }) as Promise<Reply>;
    };
  };
}

export type Subscription = { ready: Promise<unknown>; close(): void };

/** Listens to a channel on a connection of its own. */
export function subscribeOn(given: RedisClient, channel: string, listener: (message: string) => void): Subscription {
  const client = given.duplicate() as AnyClient;
  surviveErrors(client);

  async function subscribe() {
    if (!client.callBuffer) return client.connect().then(() => client.subscribe(channel, listener));
    // `ioredis` connects by itself, and may have been told not to queue commands until then.
    client.on?.("message", (_, message) => listener(message!));
    if (client.status === "wait") await client.connect();
    else if (client.status !== "ready") await new Promise((resolve) => client.on?.("ready", resolve));
    return client.subscribe(channel);
  }

  // It throws or rejects if it has closed by itself.
  const close = async () => (client.destroy ? client.destroy() : client.disconnect());
  return { ready: subscribe(), close: () => void close().catch(() => {}) };
}
