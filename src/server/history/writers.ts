import { updateToolCalls, getFailurePatch } from "../../message/parts.ts";
import { errorToJSON, createTruncatedError } from "../../protocol/error.ts";
import { sleep } from "../../utils/sleep.ts";
import type { StoredMessage } from "./store.ts";
import { updateChat, type ChatPlace } from "./update.ts";

/** A running answer is written at least this often, even if it has not grown. */
export const HEARTBEAT_MS = 3000;
/** A writer that has been silent for this long is taken for dead. */
const LEASE_MS = 10_000;
/** How long the last write of an answer is tried. */
export const LAST_WRITE_MS = 300_000;
const LONGEST_WAIT_MS = 2000;

export const isBeingWritten = (stored: StoredMessage | undefined): boolean =>
  !!stored?.writer && Date.now() - stored.writer.at < LEASE_MS;

/** An answer without its writer, as one that was cut short. */
export function cutShort({ writer: _, run: __, ...stored }: StoredMessage): StoredMessage {
  const { message } = stored;
  const parts = updateToolCalls(message.parts, (call) => getFailurePatch(call));
  return {
    ...stored,
    revision: stored.revision + 1,
    message: { ...message, parts, status: "error", error: errorToJSON(createTruncatedError()) },
  };
}

/** A process that was killed could not say how its answers ended. */
export function asItStands(stored: StoredMessage): StoredMessage {
  return stored.writer && !isBeingWritten(stored) ? cutShort(stored) : stored;
}

async function readUntil(
  place: ChatPlace,
  ids: string[],
  isOver: (answers: StoredMessage[]) => boolean,
): Promise<StoredMessage[]> {
  for (let waitMs = 25; ; waitMs = Math.min(waitMs * 1.5, 1000)) {
    const { result } = await updateChat(place, { only: ids }, (chat) => [...chat.messages.values()]);
    if (isOver(result)) return result;
    await sleep(waitMs);
  }
}

/** Waits until nobody writes an answer, or `signal` aborts, and gives it as it then stands. */
export async function untilWritten(
  place: ChatPlace,
  id: string,
  signal: AbortSignal,
): Promise<StoredMessage | undefined> {
  const [stored] = await readUntil(place, [id], ([answer]) => signal.aborted || !isBeingWritten(answer));
  return stored && asItStands(stored);
}

/**
 * The browser can be ahead of an answer's last write: after a stop, and after an outage of the store, which also makes a
 * writer look dead. So its next word waits a moment for that write.
 */
export async function letWritersEnd(place: ChatPlace, ids: string[]): Promise<void> {
  const giveUpAt = Date.now() + LONGEST_WAIT_MS;
  const mayWrite = ({ writer }: StoredMessage) => writer && Date.now() - writer.at < LAST_WRITE_MS;
  if (ids.length) await readUntil(place, ids, (answers) => Date.now() > giveUpAt || !answers.some(mayWrite));
}
