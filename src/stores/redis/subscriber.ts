import { createRandomId } from "../../utils/random-id.ts";
import { subscribe, type RedisClient, type Subscription } from "./client.ts";

export type LogSubscriber = {
  /** This subscriber's own pub/sub channel. Each message on it is the key of a log that has changed. */
  channel: string;
  /** Calls `listener` whenever the log at `key` may have changed. Returns a function that removes the listener. */
  listen(key: string, listener: () => void): () => void;
};

const IDLE_CLOSE_MS = 1000;

/**
 * Notifies the readers in this process that wait for new bytes of an answer's log. They all share one Redis pub/sub
 * connection, which opens for the first listener and closes shortly after the last is removed.
 */
export function createLogSubscriber(client: RedisClient): LogSubscriber {
  const channel = `octet-chat:wake:${createRandomId()}`;
  const listenersByKey = new Map<string, Set<() => void>>();
  let subscription: Subscription | undefined;
  let idleTimer: ReturnType<typeof setTimeout> | undefined;

  function notify(key: string) {
    listenersByKey.get(key)?.forEach((listener) => listener());
  }

  function disconnect() {
    subscription?.close();
    subscription = undefined;
  }

  async function connect() {
    let attempt: Subscription | undefined;
    try {
      attempt = subscribe(client, channel, notify);
      subscription = attempt;
      await attempt.ready;
      // Messages that were published while connecting are lost, so every reader must check its log again.
      for (const key of listenersByKey.keys()) notify(key);
    } catch {
      // Without this connection the readers fall back to polling, and their own commands report an outage.
      if (subscription === attempt) disconnect();
    }
  }

  return {
    channel,
    listen(key, listener) {
      clearTimeout(idleTimer);
      const listeners = listenersByKey.get(key) ?? new Set();
      listeners.add(listener);
      listenersByKey.set(key, listeners);
      if (!subscription) void connect();

      return () => {
        listeners.delete(listener);
        if (listeners.size === 0) listenersByKey.delete(key);
        if (listenersByKey.size === 0) idleTimer = setTimeout(disconnect, IDLE_CLOSE_MS);
      };
    },
  };
}
