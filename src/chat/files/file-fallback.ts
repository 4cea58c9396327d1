// Finds out which files a server or a provider will not take, by asking again without them. No error says which.
import { getToolContentParts } from "../../message/tool-content.ts";
import type { ChatMessage, LeftOut, Part } from "../../message/types.ts";
import type { AIStreamErrorJSON } from "../../protocol/error.ts";

/** A request without some files. They are marked for good only if it is taken. */
export type FileFallback = {
  history: ChatMessage[];
  /** Those of `history` that have a file newly left out. */
  changedMessages: ChatMessage[];
  /** What each trial so far has left out. */
  tried: string[];
};

/** An attachment, or a tool's result with files. It is `fresh` if no answer has come since. */
type Holder = { part: Part; bytes: number; fresh: boolean };

const MOST_SINGLE_TRIALS = 4;

function holdersIn(history: ChatMessage[]): Holder[] {
  const answered = history.findLastIndex(({ role, parts }) => role === "assistant" && parts.length);
  return history.flatMap(({ role, parts }, index) =>
    parts.flatMap((part) => {
      const inside =
        part.type === "tool-call" ? (getToolContentParts(part.result) ?? []) : role === "user" ? [part] : [];
      const urls = inside.flatMap((one) => (one.type === "file" ? one.url : []));
      if (!urls.length || ("leftOut" in part && part.leftOut)) return [];
      return { part, bytes: urls.reduce((sum, url) => sum + url.length, 0), fresh: index > answered };
    }),
  );
}

/** What to leave out of a request that is too large, best first: the oldest, or else the newest if it cannot fit at all. */
function choicesForSize(all: Holder[]): Holder[][] {
  const holders = all.filter(({ part, bytes }) => part.type !== "file" || part.url.startsWith("data:") || bytes > 4096);
  const choices: Holder[][] = [];
  for (let count = 1; count < holders.length; count = count < 4 ? count + 1 : count * 2)
    choices.push(holders.slice(0, count));
  const fresh = holders.filter((holder) => holder.fresh);
  return [...choices, holders.slice(0, -1), holders.slice(-1), fresh, holders];
}

/** What to leave out after a refusal, best first: one new file, all new files, or else old ones, as after a change of model. */
function choicesForRefusal(holders: Holder[]): Holder[][] {
  const fresh = holders.filter((holder) => holder.fresh);
  const suspects = fresh.length ? fresh : holders;
  const typeOf = ({ part }: Holder) => (part.type === "file" ? part.mediaType.split("/")[0] : "image");
  return [
    ...suspects
      .slice(-MOST_SINGLE_TRIALS)
      .reverse()
      .map((holder) => [holder]),
    // Text is only text to a provider, and is the last to go.
    suspects.filter((holder) => typeOf(holder) === "application"),
    suspects.filter((holder) => typeOf(holder) !== "text"),
    holders.filter((holder) => typeOf(holder) !== "text"),
    suspects,
    holders,
  ];
}

/** Why files may be to blame for `error`. One that does not say so counts only when it comes twice in a row. */
function suspicion(error: AIStreamErrorJSON, earlier: AIStreamErrorJSON | undefined): LeftOut | undefined {
  // Where the server cannot tell that its host cut the body short, it only finds no JSON.
  if (error.code === "too_large" || (error.code === "bad_request" && /\bJSON\b|cut off/.test(error.message)))
    return "too_large";
  if (error.about === "file")
    return /too (large|big)|exceeds/i.test(error.message) && /request|payload/i.test(error.message)
      ? "too_large"
      : "refused";
  const isRefusal = !error.retryable && /^(provider|bad_request|context_length|http)$/.test(error.code);
  if (!isRefusal || (earlier?.code !== error.code && error.status !== 415 && error.status !== 422)) return undefined;
  return error.code === "context_length" ? "too_large" : "refused";
}

/** The next request to try after `error`, or nothing if the files are not to blame. */
export function findNextFallback(
  history: ChatMessage[],
  error: AIStreamErrorJSON,
  earlierError: AIStreamErrorJSON | undefined,
  last?: FileFallback,
): FileFallback | undefined {
  const leftOut = suspicion(error, last ? error : earlierError);
  if (!leftOut) return undefined;
  const holders = holdersIn(history);
  const tried = last?.tried ?? [];
  const nameOf = (choice: Holder[]) => choice.map((holder) => holders.indexOf(holder)).join();
  const choices = leftOut === "too_large" ? choicesForSize(holders) : choicesForRefusal(holders);
  const choice = choices.find((one) => one.length && !tried.includes(nameOf(one)));
  if (!choice) return undefined;

  const chosen = new Set(choice.map(({ part }) => part));
  const changed: ChatMessage[] = [];
  const without = history.map((message) => {
    if (!message.parts.some((part) => chosen.has(part))) return message;
    changed.push({ ...message, parts: message.parts.map((part) => (chosen.has(part) ? { ...part, leftOut } : part)) });
    return changed.at(-1)!;
  });
  return { history: without, changedMessages: changed, tried: [...tried, nameOf(choice)] };
}
