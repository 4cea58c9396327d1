import type { BackendTurn } from "../message/backend.ts";
import { toOpenAIMessages } from "../message/openai-messages.ts";
import type { SavedMessage } from "../message/saved.ts";
import type { ChatMessage } from "../message/types.ts";
import type { TurnRecord } from "../persistence/saver-types.ts";
import type { ChatOptions } from "./types.ts";

type PostParams = {
  chatId: string;
  getOptions: () => ChatOptions;
  /** Present when the server stores the chat. */
  serverHistory: TurnRecord | undefined;
  /** The messages before the answer. */
  history: ChatMessage[];
  /** The answer's finished steps, as the model should see them. */
  answer: ChatMessage;
  /** The answer's node as it was before the turn. */
  initialNode: SavedMessage;
  /** The message that is being edited or regenerated. */
  replaces: ChatMessage | undefined;
  signal: AbortSignal;
};

export type PostRequest = {
  /** What a custom `backend` is told about the chat. */
  chat: BackendTurn["chat"];
  /** Builds the JSON body. It is called when the request is sent, and reads the options then. */
  getInput: () => Promise<object>;
};

/** Prepares the request that asks the model to write or continue an answer. */
export function createPostRequest(params: PostParams): PostRequest {
  const { chatId, getOptions, serverHistory, history, answer, initialNode, replaces, signal } = params;
  const messages = answer.parts.length > 0 ? [...history, answer] : [...history];

  async function getInput(): Promise<object> {
    const { body, backend } = getOptions();
    if (backend && serverHistory) {
      throw new Error("serverStorage() needs our own route, so it cannot be used with `backend`.");
    }
    const appFields = typeof body === "function" ? await body({ chatId, messages, answerId: answer.id }) : body;
    if (!serverHistory) return { ...appFields, messages: toOpenAIMessages(messages) };
    // A server that stores the chat is sent only what it lacks.
    return { ...appFields, ...(await serverHistory.request({ start: initialNode, history, answer, signal })) };
  }

  const tools = Object.keys(getOptions().tools ?? {});
  return { chat: { id: chatId, messages, replaces, tools }, getInput };
}
