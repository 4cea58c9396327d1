// Converts a message's content to and from the chunks in which a database holds it. The content is split into slots,
// which are JSON texts: one for the message's own fields, one for each part, and one for each tool call's parsed
// arguments. So a change to one part rewrites no other, and a part that grows only has chunks appended.
import { getSearchText } from "../../message/search-text.ts";
import { MAX_SEARCH_LENGTH } from "../../message/search.ts";
import type { ChatMessage, Part } from "../../message/types.ts";
import { measureJSON } from "../../utils/json-size.ts";
import { SEARCH_SLOT, type ChunkKey, type ChunkRow } from "./database.ts";
import type { Size } from "./limits.ts";
import type { MessageHeader } from "./records.ts";

/** At three bytes a character, a chunk fits D1's limit of 2 MB for a row with room to spare. */
const CHUNK_LENGTH = 131_072;
/** An append may replace this much of a slot's end, such as closing brackets, or the link targets after a line. */
const MAX_REPLACED_END = 4096;
/** A slot that has less than this in common with its stored text is written whole. */
const MIN_KEPT_LENGTH = 64;
/** What the row of a message and the row of a slot take, apart from ids and content. */
const HEADER_CHARACTERS = 250;
const SLOT_CHARACTERS = 64;

// A running answer is written at each checkpoint, and most of its parts are unchanged. Other messages are not cached,
// since that would keep two more copies of each in memory.
const partSlots = new WeakMap<Part, string[]>();
const partSearchTexts = new WeakMap<Part, string>();

export function toSlots(message: ChatMessage): string[] {
  const { id: _id, role: _role, status, rating: _rating, parts, ...fields } = message;
  return [JSON.stringify(fields), ...parts.flatMap(status === "streaming" ? getPartSlots : serializePart)];
}

function getPartSlots(part: Part): string[] {
  const slots = partSlots.get(part) ?? serializePart(part);
  partSlots.set(part, slots);
  return slots;
}

/** The field that grows while the part streams comes last, so that the earlier JSON stays the same. */
function serializePart(part: Part): string[] {
  if (part.type === "text" || part.type === "reasoning") {
    const { text, ...fields } = part;
    return [JSON.stringify({ ...fields, text })];
  }
  if (part.type !== "tool-call") return [JSON.stringify(part)];
  const { args, argsText, ...fields } = part;
  return [JSON.stringify({ ...fields, argsText }), JSON.stringify([args])];
}

export function fromSlots({ id, role, status, rating }: MessageHeader, slots: string[]): ChatMessage {
  const [fields, ...values] = slots.map((slot): unknown => JSON.parse(slot));
  const parts: object[] = [];
  for (const value of values) {
    // A list holds the arguments of the tool call before it.
    if (Array.isArray(value)) parts.push({ ...parts.pop(), args: value[0] });
    else parts.push(value as Part);
  }
  return {
    id,
    role,
    parts: parts as Part[],
    ...(fields as object),
    ...(status && { status }),
    ...(rating && { rating }),
  };
}

/** Measures a message's row. A client chooses the ids in it, so they count too. */
export function measureHeader({ id, parentId, queued }: Pick<MessageHeader, "id" | "parentId" | "queued">): Size {
  const bytes = HEADER_CHARACTERS + countUTF8Bytes(JSON.stringify([id, id, parentId, queued]));
  return { messages: 1, characters: bytes, bytes, values: 0 };
}

/** Measures a message's content. The row of each slot repeats `key`, which is the message's escaped id. */
export function measureSlots(key: string, slots: string[]): Size {
  const rowBytes = slots.length * (SLOT_CHARACTERS + countUTF8Bytes(key));
  const size: Size = { messages: 0, characters: rowBytes, bytes: rowBytes, values: 0 };
  for (const slot of slots) {
    size.characters += slot.length;
    size.bytes += countUTF8Bytes(slot);
    size.values += measureJSON(slot).values;
  }
  return size;
}

export function countUTF8Bytes(text: string): number {
  let bytes = text.length;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    // Each half of a surrogate pair stands for two of its four bytes.
    const isSurrogate = code >= 0xd800 && code <= 0xdfff;
    if (code >= 0x800 && !isSurrogate) bytes += 2;
    else if (code >= 0x80) bytes += 1;
  }
  return bytes;
}

/** Returns the slots of each message. A chunk replaces whatever the chunks before it hold from its `start` on. */
export function joinChunks(chunks: ChunkRow[]): Map<string, string[]> {
  const sorted = chunks.toSorted((a, b) => b.start - a.start);
  const slotsById = new Map<string, { text: string; end: number }[]>();
  for (const { messageId, slot, start, text } of sorted) {
    const slots = slotsById.get(messageId) ?? [];
    slotsById.set(messageId, slots);
    const later = slots[slot];
    slots[slot] = { text: later ? text.slice(0, later.end - start) + later.text : text, end: start };
  }
  return new Map([...slotsById].map(([id, slots]) => [id, slots.map(({ text }) => text)]));
}

/** Collects the chunks to delete and to insert in one write. */
export class ChunkChanges {
  readonly truncations: ChunkKey[] = [];
  readonly chunks: ChunkRow[] = [];
  readonly #isSearchable: boolean;

  /** Rows that nothing will search need no search text. */
  constructor({ isSearchable = true }: { isSearchable?: boolean } = {}) {
    this.#isSearchable = isSearchable;
  }

  /** Returns the text to store in a message's search slot. */
  getSearchText({ parts, status }: ChatMessage): string {
    return this.#isSearchable ? getSearchText(parts, status === "streaming" ? partSearchTexts : undefined) : "";
  }

  /** Replaces the whole of a slot. `before` is its stored text, and `after` is undefined to delete it. */
  replace(messageId: string, slot: number, before: string | undefined, after: string | undefined): void {
    if (before !== undefined) this.truncations.push({ messageId, slot, start: 0 });
    if (after) this.#insert(messageId, slot, after, 0);
  }

  /** Writes only the new end of a slot that has grown. Returns false, and does nothing, if more than its end differs. */
  append(messageId: string, slot: number, before: string, after: string): boolean {
    let start = Math.max(MIN_KEPT_LENGTH, before.length - MAX_REPLACED_END);
    if (start > before.length || !after.startsWith(before.slice(0, start))) return false;
    while (start < before.length && before[start] === after[start]) start++;
    if (start >= after.length) return false;
    start = avoidSplittingPair(after, start);
    this.truncations.push({ messageId, slot, start });
    this.#insert(messageId, slot, after, start);
    return true;
  }

  #insert(messageId: string, slot: number, text: string, from: number): void {
    // Chunks of search text are matched one by one, so each repeats enough of the one before to hold any word whole.
    const overlap = slot === SEARCH_SLOT ? MAX_SEARCH_LENGTH : 0;
    let start = from;
    while (start < text.length) {
      const end = avoidSplittingPair(text, start + CHUNK_LENGTH);
      const textStart = avoidSplittingPair(text, Math.max(0, start - overlap));
      this.chunks.push({ messageId, slot, start, text: text.slice(textStart, end) });
      start = end;
    }
  }
}

function avoidSplittingPair(text: string, index: number): number {
  const code = text.charCodeAt(index);
  return code >= 0xdc00 && code <= 0xdfff ? index - 1 : index;
}
