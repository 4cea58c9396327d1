// Hides the differences between the `redis` and `ioredis` packages behind the two things that the Redis stores need:
// running a Lua script, and subscribing to a channel.

import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import { getErrorMessage } from "../../protocol/error.ts";

/** A client or a cluster from `redis` 4 or later, or from `ioredis`. Their own types have little in common. */
export type RedisClient = { sendCommand(...args: never[]): unknown; duplicate(): unknown };

export type ScriptArgument = string | Buffer;

/** Runs a Lua script. All keys must be in one cluster slot. Strings in the reply arrive as Buffers. */
export type Script<Reply> = (keys: [string, ...string[]], ...values: ScriptArgument[]) => Promise<Reply>;

/** The members of those clients that this file uses. */
type AnyClient = {
  sendCommand(...args: unknown[]): Promise<unknown>;
  on?(event: "error" | "ready", listener: () => void): unknown;
  on?(event: "message", listener: (channel: string, message: string) => void): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener?: (message: string) => void): Promise<unknown>;
  disconnect(): unknown;
  /** Only in `ioredis`. */
  callBuffer?(name: string, ...args: ScriptArgument[]): Promise<unknown>;
  /** Only in `ioredis`. */
  status?: string;
  /** Only in a cluster from `redis`. */
  getSlotMaster?: unknown;
  /** Only in `redis` 5 and later. */
  destroy?(): unknown;
};

const RESP_BLOB_STRING = 36;
// By default `redis` decodes a reply as UTF-8, which corrupts binary data. Version 4 reads `returnBuffers`, and later
// versions read `typeMapping`.
const BINARY_REPLIES = { returnBuffers: true, typeMapping: { [RESP_BLOB_STRING]: Buffer } };

const clientsWithErrorListener = new WeakSet<AnyClient>();

/** An `error` event without a listener crashes the process. The commands that fail already report an outage. */
function ignoreErrorEvents(client: AnyClient): void {
  if (clientsWithErrorListener.has(client)) return;
  client.on?.("error", () => {});
  clientsWithErrorListener.add(client);
}

/** A cluster from `redis` needs `routingKey` to pick the node. The other clients work that out themselves. */
async function sendCommand(client: AnyClient, routingKey: string, name: string, args: ScriptArgument[]) {
  if (client.callBuffer) return client.callBuffer(name, ...args);
  const command = [name, ...args];
  const isReadOnly = false;
  if (client.getSlotMaster) return client.sendCommand(routingKey, isReadOnly, command, BINARY_REPLIES);
  return client.sendCommand(command, BINARY_REPLIES);
}

/** Makes a Lua script callable. It is sent by its hash, and in full only when Redis has not cached it. */
export function defineScript<Reply>(redisClient: RedisClient, source: string): Script<Reply> {
  const client = redisClient as unknown as AnyClient;
  if (typeof client?.sendCommand !== "function") {
    throw new TypeError("Pass a client from the `redis` or `ioredis` package.");
  }
  ignoreErrorEvents(client);
  const sha = createHash("sha1").update(source).digest("hex");

  return async (keys, ...values) => {
    const args = [String(keys.length), ...keys, ...values];
    try {
      return (await sendCommand(client, keys[0], "evalsha", [sha, ...args])) as Reply;
    } catch (thrown) {
      if (!getErrorMessage(thrown).startsWith("NOSCRIPT")) throw thrown;
      return (await sendCommand(client, keys[0], "eval", [source, ...args])) as Reply;
    }
  };
}

/** `ready` resolves when messages start to arrive, and rejects if the connection fails. */
export type Subscription = { ready: Promise<unknown>; close(): void };

type MessageListener = (message: string) => void;

async function subscribeWithNodeRedis(client: AnyClient, channel: string, listener: MessageListener) {
  await client.connect();
  return client.subscribe(channel, listener);
}

async function subscribeWithIORedis(client: AnyClient, channel: string, listener: MessageListener) {
  client.on?.("message", (_channel, message) => listener(message));
  // `ioredis` connects by itself unless it has `lazyConnect`, and may be set to reject commands until it is ready.
  if (client.status === "wait") await client.connect();
  else if (client.status !== "ready") await new Promise<void>((resolve) => client.on?.("ready", resolve));
  return client.subscribe(channel);
}

async function closeConnection(client: AnyClient): Promise<void> {
  try {
    await (client.destroy ? client.destroy() : client.disconnect());
  } catch {
    // A client throws or rejects if its connection has already closed.
  }
}

/** Subscribes to a channel on a new connection, because a subscribed connection cannot run other commands. */
export function subscribe(redisClient: RedisClient, channel: string, listener: MessageListener): Subscription {
  const client = redisClient.duplicate() as AnyClient;
  ignoreErrorEvents(client);
  const connectAndSubscribe = client.callBuffer ? subscribeWithIORedis : subscribeWithNodeRedis;
  return {
    ready: connectAndSubscribe(client, channel, listener),
    close() {
      void closeConnection(client);
    },
  };
}
