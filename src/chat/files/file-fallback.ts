// When a server or a provider refuses a request because of a file, its error does not say which file. The chat finds
// out by sending the request again without some of them. This file chooses which ones to leave out on each attempt.
import { getToolContentParts } from "../../message/tool-content.ts";
import type { ChatMessage, LeftOut, Part } from "../../message/types.ts";
import type { AIStreamErrorJSON } from "../../protocol/error.ts";

/** One attempt at a request without some files. The chat keeps its `leftOut` marks only if the request is accepted. */
export type FileFallback = {
  /** The history to send, with the files marked as `leftOut`. */
  history: ChatMessage[];
  /** The messages of `history` that got a new mark. */
  changedMessages: ChatMessage[];
  /** A key for each set of files that has been left out so far, so that none is tried twice. */
  triedKeys: string[];
};

/** A part that can be left out: an attachment, or a tool call whose result has files. */
type Candidate = {
  part: Part;
  /** The total length of its URLs, which is about what it adds to the request. */
  size: number;
  /** Whether it came after the last answer, so that no request with it has succeeded yet. */
  isNew: boolean;
};

/** At most this many files are tried one at a time. */
const MAX_SINGLE_ATTEMPTS = 4;
/** Leaving out a link of up to this length does not make a request noticeably smaller. */
const MAX_SHORT_URL_LENGTH = 4096;
/** The error codes with which a file can be refused. */
const REFUSAL_CODES: ReadonlySet<string> = new Set(["provider", "bad_request", "context_length", "http"]);
const UNSUPPORTED_MEDIA_TYPE = 415;
const UNPROCESSABLE_CONTENT = 422;

/**
 * Returns the next attempt after `error`, or undefined if files are not the cause or every choice has been tried.
 * `previousError` is the error of the chat's request before this one, and `lastAttempt` the fallback that just failed.
 */
export function findNextFallback(
  history: ChatMessage[],
  error: AIStreamErrorJSON,
  previousError: AIStreamErrorJSON | undefined,
  lastAttempt?: FileFallback,
): FileFallback | undefined {
  const isRepeated = lastAttempt !== undefined || previousError?.code === error.code;
  const reason = classifyError(error, isRepeated);
  if (!reason) return undefined;

  const candidates = findCandidates(history);
  const triedKeys = lastAttempt?.triedKeys ?? [];
  const choices = reason === "too_large" ? listChoicesForSize(candidates) : listChoicesForRefusal(candidates);
  for (const choice of choices) {
    const key = choice.map((candidate) => candidates.indexOf(candidate)).join();
    if (choice.length > 0 && !triedKeys.includes(key)) {
      return { ...markAsLeftOut(history, choice, reason), triedKeys: [...triedKeys, key] };
    }
  }
  return undefined;
}

/** Returns the reason why files may have caused `error`, or undefined if they are unlikely to have. */
function classifyError(error: AIStreamErrorJSON, isRepeated: boolean): LeftOut | undefined {
  const { code, message, status } = error;
  if (code === "too_large") return "too_large";
  // Some hosts cut a large body short without telling the server, which then finds only invalid JSON.
  if (code === "bad_request" && /\bJSON\b|cut off/.test(message)) return "too_large";
  if (error.about === "file") {
    const isAboutRequestSize = /too (large|big)|exceeds/i.test(message) && /request|payload/i.test(message);
    return isAboutRequestSize ? "too_large" : "refused";
  }
  if (error.retryable || !REFUSAL_CODES.has(code)) return undefined;
  // A refusal that does not mention files counts only if its status points at the content, or it comes twice in a row.
  if (!isRepeated && status !== UNSUPPORTED_MEDIA_TYPE && status !== UNPROCESSABLE_CONTENT) return undefined;
  return code === "context_length" ? "too_large" : "refused";
}

/** Lists the parts with files that are still being sent, oldest first. */
function findCandidates(history: ChatMessage[]): Candidate[] {
  const lastAnswerIndex = history.findLastIndex(({ role, parts }) => role === "assistant" && parts.length > 0);
  const candidates: Candidate[] = [];
  for (const [index, { role, parts }] of history.entries()) {
    for (const part of parts) {
      const urls = getSentURLs(part, role);
      if (urls.length === 0) continue;
      const size = urls.reduce((sum, url) => sum + url.length, 0);
      candidates.push({ part, size, isNew: index > lastAnswerIndex });
    }
  }
  return candidates;
}

/** Returns the URLs of the user's and the tools' files that a part adds to a request. */
function getSentURLs(part: Part, role: ChatMessage["role"]): string[] {
  if (part.type === "file") return role === "user" && !part.leftOut ? [part.url] : [];
  if (part.type !== "tool-call" || part.leftOut) return [];
  const content = getToolContentParts(part.result) ?? [];
  return content.filter((item) => item.type === "file").map((file) => file.url);
}

/**
 * Lists what to leave out of a request that is too large, best choice first. The oldest files go first. The newest goes
 * only if it does not fit even alone.
 */
function listChoicesForSize(allCandidates: Candidate[]): Candidate[][] {
  const candidates = allCandidates.filter((candidate) => !isShortLink(candidate));
  const choices: Candidate[][] = [];
  let count = 1;
  while (count < candidates.length) {
    choices.push(candidates.slice(0, count));
    count = count < MAX_SINGLE_ATTEMPTS ? count + 1 : count * 2;
  }
  const allButNewest = candidates.slice(0, -1);
  const onlyNewest = candidates.slice(-1);
  return [...choices, allButNewest, onlyNewest, candidates.filter(({ isNew }) => isNew), candidates];
}

function isShortLink({ part, size }: Candidate): boolean {
  return part.type === "file" && !part.url.startsWith("data:") && size <= MAX_SHORT_URL_LENGTH;
}

/**
 * Lists what to leave out after a refusal, best choice first: one new file, then groups of them. With no new files, old
 * ones are suspected, as after a change of model.
 */
function listChoicesForRefusal(candidates: Candidate[]): Candidate[][] {
  const newCandidates = candidates.filter(({ isNew }) => isNew);
  const suspects = newCandidates.length > 0 ? newCandidates : candidates;
  const newestFirst = suspects.slice(-MAX_SINGLE_ATTEMPTS).reverse();
  return [
    ...newestFirst.map((suspect) => [suspect]),
    suspects.filter((suspect) => getTopLevelType(suspect) === "application"),
    // A text file reaches the provider as plain text, so it is the least likely cause and the last to go.
    suspects.filter((suspect) => getTopLevelType(suspect) !== "text"),
    candidates.filter((candidate) => getTopLevelType(candidate) !== "text"),
    suspects,
    candidates,
  ];
}

/** Returns the part of the media type before the slash. The files in a tool result count as images. */
function getTopLevelType({ part }: Candidate): string | undefined {
  return part.type === "file" ? part.mediaType.split("/")[0] : "image";
}

function markAsLeftOut(
  history: ChatMessage[],
  choice: Candidate[],
  leftOut: LeftOut,
): Pick<FileFallback, "history" | "changedMessages"> {
  const chosenParts = new Set(choice.map(({ part }) => part));
  const changedMessages: ChatMessage[] = [];
  const markedHistory = history.map((message) => {
    if (!message.parts.some((part) => chosenParts.has(part))) return message;
    const parts = message.parts.map((part) => (chosenParts.has(part) ? { ...part, leftOut } : part));
    const changed = { ...message, parts };
    changedMessages.push(changed);
    return changed;
  });
  return { history: markedHistory, changedMessages };
}
