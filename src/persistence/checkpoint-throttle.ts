import type { ChatMessage } from "../message/types.ts";
import { stringifyLoosely } from "./storable.ts";

const MAX_TIMES_ITS_SIZE = 6;
const FREE_CHARACTERS = 2000;
/** What a save holds besides the answer's parts. */
const OVERHEAD_CHARACTERS = 300;

/**
 * Limits the checkpoints of one running answer. A storage takes whole messages, so saving a growing one every second
 * would write the square of its size. All checkpoints together stay within six times its size, which saves a long answer
 * each time that it has grown by a fifth.
 */
export class CheckpointThrottle {
  #written = 0;

  /** Returns whether the answer may be saved now, and counts the save if so. */
  tryAcquire({ parts }: ChatMessage): boolean {
    const size = stringifyLoosely(parts).length;
    const total = this.#written + size + OVERHEAD_CHARACTERS;
    if (total > size * MAX_TIMES_ITS_SIZE + FREE_CHARACTERS) return false;
    this.#written = total;
    return true;
  }
}
