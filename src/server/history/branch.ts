// Reads the messages that the model gets for a turn: the branch above the answer, or its newest turns if there is a limit.
import { stopIfStreaming } from "../../message/tree.ts";
import type { ChatMessage } from "../../message/types.ts";
import { getCutPosition } from "../../model/context-window.ts";
import { estimateFractionalTokens } from "../../model/estimate-tokens.ts";
import { readChat, splitIntoBatches, type ChatRef } from "./chat-reader.ts";
import { applyLeaseExpiry } from "./leases.ts";
import { MAX_CHAT_VALUES } from "./limits.ts";
import { toRecord } from "./message-rows.ts";
import { beginsTurn, type MessageHeader } from "./records.ts";

export type Branch = {
  /** Oldest first. System messages are included even where the turns around them are left out. */
  messages: ChatMessage[];
  leftOutTurns: number;
};

const FIRST_READ_DEPTH = 32;
/** Following system messages takes a read for each. Past this many, it is quicker to read all the headers. */
const MAX_SYSTEM_READS = 8;
/** Answers are stored even past a chat's limits, so a turn bounds what it reads by leaving out the oldest turns. */
const MAX_BRANCH_CHARACTERS = 2 ** 26;

/** Finds the ancestors of messages, by reading the headers of a range of depths at a time. */
class AncestorReader {
  readonly #ref: ChatRef;
  readonly #headers = new Map<string, MessageHeader>();
  #depthsPerRead: number;

  constructor(ref: ChatRef, depthsPerRead: number) {
    this.#ref = ref;
    this.#depthsPerRead = depthsPerRead;
  }

  async findParent({ parentId, position }: MessageHeader): Promise<MessageHeader | undefined> {
    if (parentId === null || position.depth === 0) return undefined;
    if (!this.#headers.has(parentId)) {
      await this.readDepths(position.depth - this.#depthsPerRead, position.depth - 1);
      this.#depthsPerRead *= 2;
    }
    return this.#headers.get(parentId);
  }

  /** Returns the system messages above a message, newest first. */
  async findSystemMessages(header: MessageHeader): Promise<MessageHeader[]> {
    const found: MessageHeader[] = [];
    let { systemId, depth } = header.position;
    while (systemId !== undefined) {
      if (found.length === MAX_SYSTEM_READS) await this.readDepths(0, depth);
      const system =
        this.#headers.get(systemId) ?? (await readChat(this.#ref, { messages: { ids: [systemId] } })).headers[0];
      if (!system || system.position.depth >= depth) break;
      found.push(system);
      ({ systemId, depth } = system.position);
    }
    return found;
  }

  async readDepths(minDepth: number, maxDepth: number): Promise<void> {
    const { headers } = await readChat(this.#ref, { messages: { minDepth: Math.max(0, minDepth), maxDepth } });
    for (const header of headers) this.#headers.set(header.id, header);
  }
}

/** Reads the branch above `answer`. `answerTokens` counts the steps that the answer already has. */
export async function readBranch(
  ref: ChatRef,
  answer: MessageHeader,
  answerTokens: number,
  maxTokens: number = Infinity,
): Promise<Branch> {
  const { depth, tokensBefore, systemTokensBefore } = answer.position;
  const cutPosition = getCutPosition(
    tokensBefore + answerTokens,
    maxTokens,
    maxTokens - countFixedTokens(systemTokensBefore),
  );
  const ancestors = new AncestorReader(ref, cutPosition === 0 ? depth : FIRST_READ_DEPTH);
  const headers = await selectTurns(ancestors, answer, cutPosition);
  const oldest = headers.at(-1) ?? answer;
  const selected = [...headers, ...(await ancestors.findSystemMessages(oldest))].reverse();

  const messages: ChatMessage[] = [];
  for (const batch of splitIntoBatches(selected)) {
    const ids = batch.map(({ id }) => id);
    const { headers: current, slots, metadata, now } = await readChat(ref, { messages: { ids }, contentIds: ids });
    const nodes = new Map(current.map((header) => [header.id, toRecord(header, slots.get(header.id)).node]));
    for (const node of ids.flatMap((id) => nodes.get(id) ?? [])) {
      messages.push(stopIfStreaming((metadata ? applyLeaseExpiry(node, metadata, now) : node).message));
    }
  }
  return { messages, leftOutTurns: oldest.position.turnsBefore };
}

/** Adds what `withContextWindow` counts around the system messages, so that both cut a chat at the same place. */
function countFixedTokens(systemTokens: number): number {
  const lastComma = systemTokens > 0 ? estimateFractionalTokens(",") : 0;
  return Math.ceil(estimateFractionalTokens(JSON.stringify(["", [], []])) + systemTokens - lastComma);
}

/** Returns the whole turns that begin at or after `cutPosition`, newest first. The newest turn is always included. */
async function selectTurns(
  ancestors: AncestorReader,
  answer: MessageHeader,
  cutPosition: number,
): Promise<MessageHeader[]> {
  const headers: MessageHeader[] = [];
  let wholeTurnsLength = 0;
  let { tokensBefore } = answer.position;
  let values = 0;
  let characters = 0;
  let header = await ancestors.findParent(answer);
  while (header) {
    if (header.role !== "system") tokensBefore -= header.tokens;
    values += header.size.values;
    characters += header.size.characters;
    const isPastCut = cutPosition > 0 && tokensBefore < cutPosition;
    const isTooLarge = values > MAX_CHAT_VALUES || characters > MAX_BRANCH_CHARACTERS;
    if ((isPastCut || isTooLarge) && wholeTurnsLength > 0) return headers.slice(0, wholeTurnsLength);
    headers.push(header);
    // A greeting belongs to the first turn.
    if (beginsTurn(header) && header.position.turnsBefore > 0) wholeTurnsLength = headers.length;
    header = await ancestors.findParent(header);
  }
  return headers;
}
