import type { BackendTurn } from "../message/backend.ts";
import { toOpenAIMessages } from "../message/openai-messages.ts";
import type { ChatMessage } from "../message/types.ts";
import type { ChatOptions } from "./types.ts";

type PostParams = {
  chatId: string;
  getOptions: () => ChatOptions;
  isStoredOnServer: boolean;
  /** Resolves when the request may be sent. If the server has the chat, it gives the fields to post for it. */
  prepare: (() => Promise<object | undefined>) | undefined;
  /** The messages before the answer. */
  history: ChatMessage[];
  /** The answer's finished steps, as the model should see them. */
  answer: ChatMessage;
  /** The message that is being edited or regenerated. */
  replaces: ChatMessage | undefined;
};

export type PostRequest = {
  /** What a custom `backend` is told about the chat. */
  chat: BackendTurn["chat"];
  /** Builds the JSON body. It is called when the request is sent, and reads the options then. */
  getInput: () => Promise<object>;
};

/** Prepares the request that asks the model to write or continue an answer. */
export function createPostRequest(params: PostParams): PostRequest {
  const { chatId, getOptions, isStoredOnServer, prepare, history, answer, replaces } = params;
  const messages = answer.parts.length > 0 ? [...history, answer] : [...history];

  async function getInput(): Promise<object> {
    const { body, backend } = getOptions();
    if (backend && isStoredOnServer) {
      throw new Error("serverStorage() needs our own route, so it cannot be used with `backend`.");
    }
    const appFields = typeof body === "function" ? await body({ chatId, messages, answerId: answer.id }) : body;
    const chatFields = prepare && (await prepare());
    return { ...appFields, ...(chatFields ?? { messages: toOpenAIMessages(messages) }) };
  }

  const tools = Object.keys(getOptions().tools ?? {});
  return { chat: { id: chatId, messages, replaces, tools }, getInput };
}
