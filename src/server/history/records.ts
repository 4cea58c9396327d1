// The JSON that the server keeps in a chat's row and in each message's row. This is format version 2.
import type { ChatNode } from "../../message/chat-state.ts";
import type { OperationResult } from "../../message/sync-protocol.ts";
import type { ChatMessage } from "../../message/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { NO_SIZE, type Size } from "./limits.ts";
import type { ChatHead, StoredMessage } from "./types.ts";

export const RECORD_VERSION = 2;

/** The right to continue an answer, until `expiresAt` on the database's clock. */
export type Lease = {
  answerId: string;
  /** A fencing token: a server may write the answer only while the lease has its token. */
  token: string;
  /** A server holds it while it writes the answer, and a browser while it runs the answer's tools. */
  holder: "server" | "browser";
  expiresAt: number;
};

export type ChatMetadata = Pick<ChatHead, "title" | "titledBy" | "updatedAt" | "leafId" | "claims"> & {
  version: typeof RECORD_VERSION;
  /** A random id that tells this chat from a deleted one with the same id. */
  generation: string;
  /** Rises with every write, and is put on the message rows that the write changes. */
  chatVersion: number;
  /** The total of the chat's messages. */
  size: Size;
  leases: Lease[];
  /** The latest removals, each with its `chatVersion`. */
  tombstones: [messageId: string, chatVersion: number][];
  /** A page with an older `chatVersion` may have missed a removal, and gets the whole chat. */
  oldestSyncVersion: number;
  /** The etag that the chat had in format version 1. A page with that copy need not get the whole chat again. */
  convertedFrom?: string;
};

/** What lies above a message in the tree. It lets a turn find its context window without reading the whole branch. */
export type Position = {
  depth: number;
  /** The estimated tokens of the messages above, apart from system messages. */
  tokensBefore: number;
  /** The estimated tokens of the system messages above. */
  systemTokensBefore: number;
  /** The number of turns that begin above. */
  turnsBefore: number;
  /** The nearest system message above. */
  systemId?: string | undefined;
};

/** A message with the fields that only the server knows. */
export type ServerNode = ChatNode & Pick<StoredMessage, "requests">;

/** Everything about a message but its content, which is stored in chunks. */
export type MessageHeader = Omit<ServerNode, "message" | "turnId"> &
  Pick<ChatMessage, "id" | "role" | "status" | "rating"> & {
    chatVersion: number;
    size: Size;
    tokens: number;
    position: Position;
    /** The first slot that checkpoints have appended small chunks to. The answer's last write merges them. */
    firstAppendedSlot?: number | undefined;
  };

/** The stored result of an operation. For `startTurn`, `from` is the index of the part at which its response began. */
export type StoredResult = OperationResult & { from?: number };

export function createMetadata(): ChatMetadata {
  return {
    version: RECORD_VERSION,
    generation: createRandomId(),
    chatVersion: 0,
    title: "",
    titledBy: "question",
    updatedAt: 0,
    leafId: null,
    claims: [],
    size: NO_SIZE,
    leases: [],
    tombstones: [],
    oldestSyncVersion: 0,
  };
}

const ROOT: Position = { depth: 0, tokensBefore: 0, systemTokensBefore: 0, turnsBefore: 0 };

/** A turn begins at a user's message, unless that is empty and so never reaches the model. */
export function beginsTurn({ role, tokens }: MessageHeader): boolean {
  return role === "user" && tokens > 0;
}

/** Returns the position of a message whose parent is `parent`. */
export function getChildPosition(parent: MessageHeader | undefined): Position {
  if (!parent) return ROOT;
  const { position, role, tokens } = parent;
  const depth = position.depth + 1;
  if (role === "system") {
    return { ...position, depth, systemTokensBefore: position.systemTokensBefore + tokens, systemId: parent.id };
  }
  const turnsBefore = position.turnsBefore + (beginsTurn(parent) ? 1 : 0);
  return { ...position, depth, tokensBefore: position.tokensBefore + tokens, turnsBefore };
}

/**
 * Returns the headers of `ids` with their positions recomputed. Other messages keep theirs. A message whose parent is
 * missing, as in a chat that version 0.2.0 corrupted, counts as a first message.
 */
export function computePositions(
  ids: Iterable<string>,
  getHeader: (id: string) => MessageHeader | undefined,
): Map<string, MessageHeader> {
  const remaining = new Set(ids);
  const placed = new Map<string, MessageHeader>();
  for (const startId of remaining) {
    // Parents are placed first. This walks up in a loop, since recursion would overflow on a long chat.
    const chain: MessageHeader[] = [];
    let id: string | null = startId;
    while (id !== null && remaining.delete(id)) {
      const header = getHeader(id);
      if (header) chain.push(header);
      id = header?.parentId ?? null;
    }
    const isCycle = chain.some((header) => header.id === id);
    let parent = id === null || isCycle ? undefined : (placed.get(id) ?? getHeader(id));
    for (const header of chain.toReversed()) {
      parent = { ...header, position: getChildPosition(parent) };
      placed.set(header.id, parent);
    }
  }
  return placed;
}
