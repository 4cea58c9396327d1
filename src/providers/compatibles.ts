import type { Conversation, Quirk, Turn } from "./conversation.ts";
import { quirkRemedy, type RequestFix } from "./request-fixes.ts";
import { answeringResults, endingWithUser, startingWithUser, takingTurns, withCallIds } from "./turns.ts";

const OPENAI = /(^|\.)api\.openai\.com$/;
// These run no open model's chat template, and take the roles in any order.
const ANY_ORDER = /\.openai\.azure\.com$|^api\.x\.ai$/;
const MISTRAL = /mi[sx]tral|(code|dev|magi|mini)stral|(pix|vox)tral/i;

/** What can be told from a compatible's address and model. The rest is learnt from its refusals. */
function knownQuirks(host: string, model: string): Quirk[] {
  if (!host || OPENAI.test(host)) return [];
  const quirks: Quirk[] = ANY_ORDER.test(host) ? [] : ["roles take turns"];
  if (MISTRAL.test(`${host} ${model}`)) quirks.push("roles take turns", "ends with the user", "nine-character ids");
  if (host.endsWith("mistral.ai")) quirks.push("no stream_options");
  if (/(mistral\.ai|groq\.com|cerebras\.ai)$/.test(host)) quirks.push("no reasoning fields");
  if (/deepseek/i.test(`${host} ${model}`)) quirks.push("reasoning on every message");
  if (host.endsWith("deepseek.com")) quirks.push("no tool files");
  if (host.endsWith("googleapis.com")) quirks.push("signed calls", "ends with the user");
  return quirks;
}

/** Adds the known rules of the service at `baseURL`. OpenAI's own address has none. */
export function chatQuirks(conversation: Conversation, baseURL = ""): Conversation {
  const host = /^\w+:\/\/([^/:?]+)/.exec(baseURL)?.[1]?.toLowerCase() ?? "";
  return { ...conversation, quirks: [...conversation.quirks, ...knownQuirks(host, conversation.model)] };
}

/** The turns, in an order and with call ids that the provider takes. */
export function normalizeTurnOrder({ turns: given, quirks }: Conversation, ids: RegExp): Turn[] {
  const isOpenModel = quirks.includes("roles take turns");
  let turns = withCallIds(
    given,
    quirks.includes("nine-character ids") ? /^[a-z\d]{9}$/i : ids,
    isOpenModel ? undefined : "may repeat",
  );
  if (isOpenModel) turns = answeringResults(startingWithUser(takingTurns(turns)));
  return quirks.includes("ends with the user") ? endingWithUser(turns) : turns;
}

export const ROLE_ORDER_FIXES: RequestFix[] = [
  quirkRemedy("nine-character ids", /call ids? .*length (of )?9/i),
  quirkRemedy("roles take turns", /alternat|Unexpected role|successive (user|assistant)/i),
  quirkRemedy("ends with the user", /last (role|message)|end(ing)? with a (user|model)|prefill/i),
];
