import { createRandomId } from "../../utils/random-id.ts";
import { subscribeOn, type RedisClient, type Subscription } from "./client.ts";

export type Waker = {
  channel: string;
  /** Calls `wake` whenever `key` may have news, until the returned function is called. */
  listen(key: string, wake: () => void): () => void;
};

const IDLE_MS = 1000;

/** Wakes all of a process's waiting readers through one connection, which is open only while any wait. */
export function createWaker(client: RedisClient): Waker {
  const channel = `octet-chat:wake:${createRandomId()}`;
  const listeners = new Map<string, Set<() => void>>();
  let subscriber: Subscription | undefined;
  let idleTimer: ReturnType<typeof setTimeout> | undefined;

  const wakeAll = (key: string) => listeners.get(key)?.forEach((wake) => wake());

  function close() {
    subscriber?.close();
    subscriber = undefined;
  }

  // Without this connection readers only poll, and their own commands report an outage.
  async function open() {
    let opening: Subscription | undefined;
    try {
      await (subscriber = opening = subscribeOn(client, channel, wakeAll)).ready;
      // What was published before now went unheard.
      for (const key of listeners.keys()) wakeAll(key);
    } catch {
      if (subscriber === opening) close();
    }
  }

  return {
    channel,
    listen(key, wake) {
      clearTimeout(idleTimer);
      const ofKey = listeners.get(key) ?? new Set();
      listeners.set(key, ofKey.add(wake));
      if (!subscriber) void open();
      return () => {
        ofKey.delete(wake);
        if (!ofKey.size) listeners.delete(key);
        if (!listeners.size) idleTimer = setTimeout(close, IDLE_MS);
      };
    },
  };
}
