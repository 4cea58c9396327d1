// Many services implement OpenAI's API, and each adds rules of its own. This file names those rules, and lists the ones
// that are known in advance. Others are discovered at run time, when a service rejects a request.

/** A rule that only some providers have for their requests. */
export type Quirk =
  /** The user and the assistant must alternate, starting with the user, as open models' chat templates require. */
  | "alternating roles"
  /** The last message must not be the assistant's. */
  | "ends with the user"
  /** Tool call ids must be exactly nine letters and digits. */
  | "nine-character ids"
  /** The system prompt must be sent as a user message. */
  | "no system role"
  /** The `stream_options` field is rejected. */
  | "no stream_options"
  /** `reasoning_content` and `reasoning_details` are rejected. */
  | "no reasoning fields"
  /** When tools are in use, each assistant message needs `reasoning_content`, even if it is empty. */
  | "reasoning on every message"
  /** The first tool call of each message needs Gemini's thought signature. */
  | "signed calls"
  /** Tool results must be plain text. */
  | "no tool files";

const OPENAI_HOST = /(^|\.)api\.openai\.com$/;
const MISTRAL_NAME = /mi[sx]tral|(code|dev|magi|mini)stral|(pix|vox)tral/i;
const HOSTS_WITHOUT_REASONING_FIELDS = ["mistral.ai", "groq.com", "cerebras.ai"];

/** Returns the quirks that follow from a service's URL and the model's name. OpenAI itself, the default, has none. */
export function getKnownQuirks(model: string, baseURL = ""): Quirk[] {
  const host = /^\w+:\/\/([^/:?]+)/.exec(baseURL)?.[1]?.toLowerCase();
  if (!host || OPENAI_HOST.test(host)) return [];

  const quirks: Quirk[] = [];
  const hostAndModel = `${host} ${model}`;
  // Azure and xAI do not run an open model's chat template, so they accept the roles in any order.
  const acceptsAnyOrder = host.endsWith(".openai.azure.com") || host === "api.x.ai";
  if (!acceptsAnyOrder) quirks.push("alternating roles");
  if (MISTRAL_NAME.test(hostAndModel)) quirks.push("alternating roles", "ends with the user", "nine-character ids");
  if (host.endsWith("mistral.ai")) quirks.push("no stream_options");
  if (HOSTS_WITHOUT_REASONING_FIELDS.some((suffix) => host.endsWith(suffix))) quirks.push("no reasoning fields");
  if (/deepseek/i.test(hostAndModel)) quirks.push("reasoning on every message");
  if (host.endsWith("deepseek.com")) quirks.push("no tool files");
  if (host.endsWith("googleapis.com")) quirks.push("signed calls", "ends with the user");
  return quirks;
}

/** Returns a copy of a conversation that also follows `quirks`. */
export function addQuirks<T extends { quirks: Quirk[] }>(conversation: T, quirks: Quirk[]): T {
  return { ...conversation, quirks: [...conversation.quirks, ...quirks] };
}
