import { randomId } from "../protocol/random-id.ts";

export type Subscriber = {
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  on(event: "error", listener: () => void): unknown;
  destroy(): void;
};

export type Waker = {
  channel: string;
  /** Calls `wake` whenever `key` may have news, until the returned function is called. */
  listen(key: string, wake: () => void): () => void;
};

const IDLE_MS = 1000;

/** Wakes all of a process's waiting readers through one connection, which is open only while any wait. */
export function createWaker(connect: () => Subscriber): Waker {
  const channel = `octet-chat:wake:${randomId()}`;
  const listeners = new Map<string, Set<() => void>>();
  let subscriber: Subscriber | undefined;
  let idleTimer: ReturnType<typeof setTimeout> | undefined;

  const wakeAll = (key: string) => listeners.get(key)?.forEach((wake) => wake());

  function close() {
    try {
      subscriber?.destroy();
    } catch {
      // It had closed by itself.
    }
    subscriber = undefined;
  }

  async function open() {
    const opening = (subscriber = connect());
    // Without this connection readers only poll, and their own commands report an outage.
    opening.on("error", () => {});
    try {
      await opening.connect();
      await opening.subscribe(channel, wakeAll);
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
