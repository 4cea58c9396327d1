import { CONTEXT_ADVICE } from "../model/parsers/provider-error.ts";
import type { ToolMessage } from "../message/openai-messages.ts";
import type { Batch } from "../protocol/batches.ts";
import { createError } from "../protocol/error.ts";
import { isObject } from "../utils/json.ts";
import { ExpiringMap } from "../utils/expiring-map.ts";
import { toModelError } from "../model/failures.ts";
import { getShortHash } from "../utils/hash.ts";
import { setModelName, type Model } from "../model/model.ts";
import { unpackResult } from "../model/tool-content.ts";
import { attempt } from "./attempt.ts";
import { estimateTokens } from "./estimate-tokens.ts";

type ContextWindowOptions = {
  /** The most input to send, by `estimateTokens`. Without it, turns are left out only after the model has refused. */
  maxTokens?: number | undefined;
};

type Message = Record<string, unknown>;
/** Where a turn begins: at a user's message, after this many tokens. */
type TurnStart = { index: number; tokensBefore: number };

const REMEMBERED_CHATS = 10_000;
const REMEMBERED_MS = 86_400_000;

const isPrompt = ({ role }: Message) => role === "system" || role === "developer";

function tokensOf(message: Message): number {
  // A tool's image counts as a file, and not as its base64.
  const isResult = message.role === "tool" && typeof message.content === "string";
  const { content, tool_calls, parts }: Message = isResult ? unpackResult(message as ToolMessage) : message;
  return estimateTokens({ content: parts ?? content, tool_calls });
}

function measure(messages: Message[]): { turns: TurnStart[]; tokens: number } {
  const turns: TurnStart[] = [{ index: 0, tokensBefore: 0 }];
  let tokens = 0;
  let asked = false;
  messages.forEach((message, index) => {
    // A greeting belongs to the first turn.
    if (message.role === "user" && asked) turns.push({ index, tokensBefore: tokens });
    asked ||= message.role === "user";
    if (!isPrompt(message)) tokens += tokensOf(message);
  });
  return { turns, tokens };
}

/**
 * How many turns to leave out, so that the rest fit `room`. The cut falls only at whole steps from the start of the
 * chat, so it stays put while the chat grows by a step, in any process, and the provider's prompt cache keeps hitting.
 */
function turnsToLeaveOut({ turns, tokens }: ReturnType<typeof measure>, limit: number, room: number): number {
  if (tokens <= room) return 0;
  let step = limit / 2;
  while (step > Math.max(1, room * 0.75)) step /= 2;
  const cutAt = Math.ceil((tokens - room) / step) * step;
  const first = turns.findIndex(({ tokensBefore }) => tokensBefore >= cutAt);
  return first < 0 ? turns.length - 1 : first;
}

/** A name for each beginning of the chat, by which a later request finds the cut that an earlier one needed. */
function beginningsOf(messages: Message[], model: unknown): string[] {
  let name = typeof model === "string" ? getShortHash(model) : "";
  return messages.map(({ content }) => (name = getShortHash(name + JSON.stringify(content)) + name.slice(0, 7)));
}

/**
 * Lets a chat go on after it has outgrown the model, by leaving out its oldest whole turns. The answer's
 * `metadata.leftOutTurns` says how many. Put it inside `withTools`, where it covers each step.
 */
export function withContextWindow<T>(model: Model<T>, { maxTokens = Infinity }: ContextWindowOptions = {}): Model<T> {
  if (!(maxTokens > 0)) throw new TypeError("withContextWindow(): `maxTokens` must be a number above 0.");
  // So that a long chat does not pay for the same refusals on each turn.
  const neededCuts = new ExpiringMap<number>(REMEMBERED_CHATS);

  return setModelName(model.name, async (input, signal, context) => {
    const { messages, model: chosen }: Message = Object(input);
    if (!Array.isArray(messages) || !messages.every(isObject)) return model(input, signal, context);
    const size = measure(messages);
    const lastTurn = size.turns.length - 1;
    const beginnings = beginningsOf(messages, chosen);
    const fixedTokens = estimateTokens([context.system ?? "", context.tools ?? [], messages.filter(isPrompt)]);
    const needed = beginnings.reduce((most, name) => Math.max(most, neededCuts.get(name) ?? 0), 0);
    let leftOut = Math.min(lastTurn, Math.max(needed, turnsToLeaveOut(size, maxTokens, maxTokens - fixedTokens)));
    // Powers of two, so that every request of a chat tries the same cuts.
    let limit = 2 ** Math.ceil(Math.log2(size.tokens + 1));

    for (let refusals = 0; ; refusals++) {
      const from = size.turns[leftOut]!.index;
      const kept = messages.filter((message, index) => index >= from || isPrompt(message));
      const note: Batch = leftOut ? [{ type: "metadata", metadata: { leftOutTurns: leftOut } }] : [];
      try {
        const answer = await attempt(model, [leftOut ? { ...input, messages: kept } : input, signal, context], note);
        if (refusals) neededCuts.set(beginnings.at(-1)!, leftOut, REMEMBERED_MS);
        return answer;
      } catch (thrown) {
        const error = toModelError(thrown);
        if (error.code !== "context_length" || signal.aborted) throw error;
        if (leftOut === lastTurn) {
          throw createError(error.code, error.message.replaceAll(CONTEXT_ADVICE, ""), error);
        }
        const refused = leftOut;
        while (leftOut <= refused) {
          limit /= 2;
          leftOut = limit < 1 ? lastTurn : turnsToLeaveOut(size, limit, limit);
        }
      }
    }
  });
}
