// Has a model name a chat after its first answer.
import { getText } from "../../message/parts.ts";
import type { ChatMessage } from "../../message/types.ts";
import { generate } from "../../model/call-model.ts";
import type { Model } from "../../model/model.ts";
import { truncateText } from "../../utils/truncate-text.ts";
import type { ChatRef } from "./chat-reader.ts";
import { updateChat } from "./transaction.ts";

const PROMPT =
  "Write a title for this chat: at most six words, in the language of its user. Reply with the title alone, with no quotation marks.";
const EXCERPT_LENGTH = 2000;
const TITLE_LENGTH = 80;
/** Within the 30 s that a Cloudflare Worker may run after its response. */
const TIMEOUT_MS = 25_000;

type TitleRequest = { model: Model; ref: ChatRef; question: ChatMessage; answer: ChatMessage; request: Request };

/** Names a chat once, unless its user does so first. */
export async function writeTitle({ model, ref, question, answer, request }: TitleRequest): Promise<void> {
  // Finding the answer shows that this is still the same chat, and not a new one with its id.
  const query = { headerIds: [answer.id] };
  const { result: isFirst } = await updateChat(ref, query, (chat) => {
    if (chat.metadata.titledBy !== "question" || !chat.get(answer.id)) return false;
    chat.metadata = { ...chat.metadata, titledBy: "model" };
    return true;
  });
  if (!isFirst) return;

  const toExcerpt = ({ parts }: ChatMessage) => truncateText(getText(parts), EXCERPT_LENGTH);
  const prompt = `${PROMPT}\n\nUser: ${toExcerpt(question)}\n\nAssistant: ${toExcerpt(answer)}`;
  const reply = await generate(model, prompt, { request, signal: AbortSignal.timeout(TIMEOUT_MS) });
  const title = extractTitle(reply.text);
  await updateChat(ref, query, (chat) => {
    if (title && chat.metadata.titledBy === "model" && chat.get(answer.id)) chat.metadata = { ...chat.metadata, title };
  });
}

/** Returns the first line of a model's reply, without the heading mark, bold marks or quotation marks around it. */
function extractTitle(reply: string): string {
  const line = reply.split("\n").find((candidate) => candidate.trim()) ?? "";
  const bare = truncateText(line.trim(), 1000).replace(/^(#+ |[*"“「]+)|[*"”」]+$/g, "");
  return truncateText(bare.trim(), TITLE_LENGTH);
}
