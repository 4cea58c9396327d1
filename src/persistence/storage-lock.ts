import { getStorageIdentity } from "./scope.ts";
import type { ChatStorage } from "./types.ts";

/** For each storage and chat, the end of the queue of those who want its lock. */
const queues = new WeakMap<object, Map<string, Promise<unknown>>>();

/** Runs `work` while no other tab changes the chat. Without Web Locks or a name, that covers only this process. */
export function withChatLock<Result>(
  storage: ChatStorage,
  chatId: string,
  work: () => Promise<Result>,
): Promise<Result> {
  const locks = globalThis.navigator?.locks;
  if (!locks || storage.name === undefined) return withLocalLock(storage, chatId, work);

  let hasStarted = false;
  const locked = locks.request(JSON.stringify(["octet-chat", storage.name, chatId]), () => {
    hasStarted = true;
    return work();
  });
  // A sandboxed frame has the API, and is refused every lock.
  return locked.catch((thrown: unknown) =>
    hasStarted ? Promise.reject(thrown) : withLocalLock(storage, chatId, work),
  );
}

function withLocalLock<Result>(storage: ChatStorage, chatId: string, work: () => Promise<Result>): Promise<Result> {
  const identity = getStorageIdentity(storage);
  const tails = queues.get(identity) ?? new Map<string, Promise<unknown>>();
  queues.set(identity, tails);
  const result = (tails.get(chatId) ?? Promise.resolve()).then(work);
  const tail: Promise<unknown> = result
    .catch(() => {})
    .then(() => {
      if (tails.get(chatId) === tail) tails.delete(chatId);
    });
  tails.set(chatId, tail);
  return result;
}
