import type { SavedMessage } from "../message/saved.ts";
import { looseJSON } from "./storable.ts";

// A storage takes whole messages, so saving a growing one every second would write the square of its size.
const TIMES_ITS_SIZE = 6;
const FREE_BYTES = 2000;
const ENVELOPE_BYTES = 300;

/**
 * Returns a function that says whether a running answer may be saved again, and counts it if so. All such saves
 * together stay within six times its size, so a long answer is saved each time it has grown by a fifth.
 */
export function createRation(): (node: SavedMessage) => boolean {
  let id = "";
  let written = 0;
  return ({ message }) => {
    if (message.id !== id) [id, written] = [message.id, 0];
    const size = looseJSON(message.parts).length;
    const allowed = written + size + ENVELOPE_BYTES <= size * TIMES_ITS_SIZE + FREE_BYTES;
    if (allowed) written += size + ENVELOPE_BYTES;
    return allowed;
  };
}
