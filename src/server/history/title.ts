import { getText } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import { generate } from "../../model/call-model.ts";
import type { Model } from "../../model/model.ts";
import { pathTo } from "./apply-edit.ts";
import { shorten } from "./history-store.ts";
import { updateChat, type ChatPlace } from "./update.ts";

const PROMPT =
  "Write a title for this chat: at most six words, in the language of its user. Reply with the title alone, with no quotation marks.";
const SHOWN_CHARACTERS = 2000;
const TITLE_LENGTH = 80;
// Within the 30 s that a Worker has after its response.
const LIMIT_MS = 25_000;

function titleIn(reply: string): string {
  const line = reply.split("\n").find((one) => one.trim()) ?? "";
  const bare = shorten(line.trim(), 1000).replace(/^(#+ |[*"“「]+)|[*"”」]+$/g, "");
  return shorten(bare.trim(), TITLE_LENGTH);
}

/** Has a model name a chat, once, unless its user does so first. */
export async function writeTitle(model: Model, place: ChatPlace, answer: ChatMessage, request: Request): Promise<void> {
  const { result: question } = await updateChat(place, {}, (chat) => {
    if (chat.head.titledBy !== "question" || !chat.messages.has(answer.id)) return undefined;
    chat.head = { ...chat.head, titledBy: "model" };
    return pathTo(chat, answer.id).find(({ message }) => message.role === "user")?.message;
  });
  if (!question) return;
  const shown = ({ parts }: ChatMessage) => shorten(getText(parts), SHOWN_CHARACTERS);
  const prompt = `${PROMPT}\n\nUser: ${shown(question)}\n\nAssistant: ${shown(answer)}`;
  const title = titleIn((await generate(model, prompt, { request, signal: AbortSignal.timeout(LIMIT_MS) })).text);
  // The answer shows that this is still the same chat, and not a new one under its id.
  await updateChat(place, { only: [answer.id] }, (chat) => {
    if (title && chat.head.titledBy === "model" && chat.messages.size) chat.head = { ...chat.head, title };
  });
}
