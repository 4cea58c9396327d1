import { changeCalls, failCall } from "../../message/parts.ts";
import { errorToJSON, truncated } from "../../protocol/error.ts";
import { sleep } from "../../protocol/waiting.ts";
import type { StoredMessage } from "./store.ts";
import { updateChat, type ChatPlace } from "./update.ts";

/** A running answer is written at least this often, even if it has not grown. */
export const HEARTBEAT_MS = 3000;
/** A writer that has been silent for this long is taken for dead. */
const LEASE_MS = 10_000;
const LONGEST_WAIT_MS = 2000;

export const isBeingWritten = (stored: StoredMessage | undefined): boolean =>
  !!stored?.writer && Date.now() - stored.writer.at < LEASE_MS;

/** An answer without its writer, as one that was cut short. */
export function cutShort({ writer: _, run: __, ...stored }: StoredMessage): StoredMessage {
  const { message } = stored;
  const parts = changeCalls(message.parts, (call) => failCall(call));
  return {
    ...stored,
    revision: stored.revision + 1,
    message: { ...message, parts, status: "error", error: errorToJSON(truncated()) },
  };
}

/** A process that was killed could not say how its answers ended. */
export function asItStands(stored: StoredMessage): StoredMessage {
  return stored.writer && !isBeingWritten(stored) ? cutShort(stored) : stored;
}

/** Waits until nobody writes these answers, or the caller gives up, and gives them as they then stand. */
export async function untilWritten(place: ChatPlace, ids: string[], givesUp: () => boolean): Promise<StoredMessage[]> {
  for (let waitMs = 25; ; waitMs = Math.min(waitMs * 2, 1000)) {
    const { result } = await updateChat(place, { only: ids }, (chat) => [...chat.messages.values()]);
    if (givesUp() || !result.some(isBeingWritten)) return result.map(asItStands);
    await sleep(waitMs);
  }
}

/** The browser hears of a stop or a failure a moment before the answer's last write, so its next word waits for that. */
export async function letWritersEnd(place: ChatPlace, ids: string[]): Promise<void> {
  const giveUpAt = Date.now() + LONGEST_WAIT_MS;
  if (ids.length) await untilWritten(place, ids, () => Date.now() > giveUpAt);
}
