// Sends what earlier pages left in the outbox for chats that are not open, so that it reaches the user's other devices and
// the list of chats. A turn among it waits until its chat is opened, since only a chat's options can ask for an answer.
import { PersistenceController } from "./controller.ts";
import type { PersistenceHost } from "./host.ts";
import { listOutboxChats } from "./outbox.ts";
import { setBackgroundTimeout } from "./retry-queue.ts";
import { getScope, type StorageScope } from "./scope.ts";
import type { ChatStorage } from "./types.ts";

/** Gives the page time to open the chat that it is about to show, which then sends its own changes. */
const DELAY_MS = 1000;

const BACKGROUND_HOST: PersistenceHost = {
  change: (work) => work(),
  getRunningAnswer: () => undefined,
  findMessage: () => undefined,
  hasQueue: () => false,
  isLoadingFiles: () => false,
  render() {},
  cancelTurn() {},
  onLoaded() {},
  onReset() {},
  onRejected() {},
  onError() {},
};

/** For each scope, the source of the latest storage, whose headers may be newer than the first one's. */
const storageGetters = new WeakMap<StorageScope, () => ChatStorage>();

/** Sends the outbox each time that the server confirms a user. Calling it again for the same storage is harmless. */
export function sendOutboxOnSignIn(getStorage: () => ChatStorage): void {
  const scope = getScope(getStorage());
  const { localName } = scope;
  if (localName === undefined) return;
  const isSubscribed = storageGetters.has(scope);
  storageGetters.set(scope, getStorage);
  if (isSubscribed) return;

  let handledUser: string | undefined;
  scope.subscribe(() => {
    const user = scope.confirmed;
    if (user === handledUser) return;
    handledUser = user;
    if (user === undefined) return;
    setBackgroundTimeout(async () => {
      for (const chatId of await listOutboxChats(localName, user)) {
        if (scope.confirmed !== user || scope.openChatIds.has(chatId)) continue;
        new PersistenceController(chatId, storageGetters.get(scope) ?? getStorage, BACKGROUND_HOST).load();
      }
    }, DELAY_MS);
  });
}
