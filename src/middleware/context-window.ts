import { countMessageTokens, getCutPosition } from "../model/context-window.ts";
import { toModelError } from "../model/failures.ts";
import { setModelName, type Model } from "../model/model.ts";
import { CONTEXT_ADVICE } from "../model/parsers/provider-error.ts";
import type { Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { getShortHash } from "../utils/hash.ts";
import { isObject } from "../utils/json.ts";
import { attemptModelCall } from "./attempt.ts";
import { estimateTokens } from "../model/estimate-tokens.ts";

/** The options of `withContextWindow`. */
export type ContextWindowOptions = {
  /**
   * The most input tokens to send, as counted by `estimateTokens`. Without it, turns are dropped only after the model has
   * rejected a request as too long.
   */
  maxTokens?: number | undefined;
};

type Message = Record<string, unknown>;

/** A chat divided into turns. A turn is a user message and all that follows it, up to the next user message. */
type MeasuredChat = {
  /** Each message with the index of its turn. */
  entries: { message: Message; turn: number }[];
  /** For each turn, the number of tokens before it. */
  turnOffsets: number[];
  /** The tokens of all turns. System messages are not counted, because they are never dropped. */
  totalTokens: number;
};

const MAX_REMEMBERED_CHATS = 10_000;
const REMEMBER_FOR_MS = 86_400_000;

/**
 * Lets a chat continue after it has outgrown the model's context window, by dropping its oldest turns from the request.
 * The answer's `metadata.leftOutTurns` says how many. Put it inside `withTools`, so that it applies to each step.
 */
export function withContextWindow<T>(model: Model<T>, { maxTokens = Infinity }: ContextWindowOptions = {}): Model<T> {
  if (!(maxTokens > 0)) throw new TypeError("withContextWindow(): `maxTokens` must be a number above 0.");
  // How many turns each chat had to drop, so that a long chat does not repeat the same rejected requests on every turn.
  const rememberedDrops = new ExpiringMap<number>(MAX_REMEMBERED_CHATS);

  return setModelName(model.name, async (input, signal, context) => {
    const { messages, model: requestedModel }: Record<string, unknown> = Object(input);
    if (!Array.isArray(messages) || !messages.every(isObject)) return model(input, signal, context);

    const chat = measureChat(messages);
    const maxDropCount = chat.turnOffsets.length - 1;
    const prefixHashes = hashPrefixes(messages, requestedModel);
    const chatHash = prefixHashes.at(-1);
    const fixedTokens = estimateTokens([context.system ?? "", context.tools ?? [], messages.filter(isSystemMessage)]);

    const rememberedCount = prefixHashes.reduce((max, hash) => Math.max(max, rememberedDrops.get(hash) ?? 0), 0);
    const countForLimit = countTurnsToDrop(chat, maxTokens, maxTokens - fixedTokens);
    let dropCount = Math.min(maxDropCount, Math.max(rememberedCount, countForLimit));
    // The model's real limit is unknown. The guesses are powers of two, so that every request of a chat tries the same cuts.
    let guessedLimit = 2 ** Math.ceil(Math.log2(chat.totalTokens + 1));

    for (let rejections = 0; ; rejections++) {
      const modelInput = dropCount > 0 ? { ...input, messages: dropTurns(chat, dropCount) } : input;
      const metadata: Batch = dropCount > 0 ? [{ type: "metadata", metadata: { leftOutTurns: dropCount } }] : [];
      try {
        const answer = await attemptModelCall(model, [modelInput, signal, context], metadata);
        if (rejections > 0 && chatHash) rememberedDrops.set(chatHash, dropCount, REMEMBER_FOR_MS);
        return answer;
      } catch (thrown) {
        const error = toModelError(thrown);
        if (error.code !== "context_length" || signal.aborted) throw error;
        if (dropCount === maxDropCount) {
          // The last turn alone is too long. The error's advice to use `withContextWindow` would only mislead.
          throw createError(error.code, error.message.replaceAll(CONTEXT_ADVICE, ""), error);
        }
        const rejectedCount = dropCount;
        while (dropCount <= rejectedCount) {
          guessedLimit /= 2;
          dropCount = guessedLimit < 1 ? maxDropCount : countTurnsToDrop(chat, guessedLimit, guessedLimit);
        }
      }
    }
  });
}

function isSystemMessage({ role }: Message): boolean {
  return role === "system" || role === "developer";
}

function measureChat(messages: Message[]): MeasuredChat {
  const chat: MeasuredChat = { entries: [], turnOffsets: [0], totalTokens: 0 };
  let hasSeenUser = false;
  for (const message of messages) {
    if (message.role === "user") {
      // The first user message starts no new turn, so that a greeting before it belongs to the first turn.
      if (hasSeenUser) chat.turnOffsets.push(chat.totalTokens);
      hasSeenUser = true;
    }
    chat.entries.push({ message, turn: chat.turnOffsets.length - 1 });
    if (!isSystemMessage(message)) chat.totalTokens += countMessageTokens(message);
  }
  return chat;
}

/** Returns the messages without the first `count` turns. System messages always stay. */
function dropTurns(chat: MeasuredChat, count: number): Message[] {
  const remaining = chat.entries.filter(({ message, turn }) => turn >= count || isSystemMessage(message));
  return remaining.map(({ message }) => message);
}

/** Returns how many turns to drop so that the rest fit in `availableTokens`. */
function countTurnsToDrop({ turnOffsets, totalTokens }: MeasuredChat, limit: number, availableTokens: number): number {
  const cutOffset = getCutPosition(totalTokens, limit, availableTokens);
  const firstRemainingTurn = turnOffsets.findIndex((offset) => offset >= cutOffset);
  return firstRemainingTurn < 0 ? turnOffsets.length - 1 : firstRemainingTurn;
}

/**
 * Hashes the first message, the first two, and so on. An earlier request of the same chat is one of these prefixes, which
 * is how a request finds what was remembered about its chat.
 */
function hashPrefixes(messages: Message[], model: unknown): string[] {
  const hashes: string[] = [];
  let hash = typeof model === "string" ? getShortHash(model) : "";
  for (const { content } of messages) {
    // One short hash has only 32 bits, so part of the previous one is appended to make collisions rarer.
    hash = getShortHash(hash + JSON.stringify(content)) + hash.slice(0, 7);
    hashes.push(hash);
  }
  return hashes;
}
