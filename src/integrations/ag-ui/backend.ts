import type { Backend, BackendTurn } from "../../message/backend.ts";
import type { ChatMessage } from "../../message/types.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { readRun } from "./events.ts";
import { BACKEND_NAME } from "./provider-state.ts";
import { toRunInput, type AgUITool, type GetFallbackId } from "./run-input.ts";
import type { RunInput } from "./types.ts";

/** The options of `agUI`. */
export type AgUIOptions = {
  /**
   * Describes the front-end tools to the agent. A function in the chat's `tools` that is not listed here is declared
   * with no parameters.
   */
  tools?: AgUITool[] | undefined;
  /** Extra information for the agent, which is sent as the `context` of every run. */
  context?: { description: string; value: string }[] | undefined;
};

// Reading a response needs the request that it answers.
const runsByTurn = new WeakMap<BackendTurn, RunInput>();

function getDataParts({ chat }: BackendTurn) {
  return (chat?.messages ?? []).flatMap(({ parts }) => parts.filter((part) => part.type === "data"));
}

/**
 * A question keeps the id that it has in the chat. Any other message is named after the question before it, so that
 * messages on different branches get different ids.
 */
function createFallbackIds(threadId: string, chatMessages: ChatMessage[]): GetFallbackId {
  const remainingQuestions = chatMessages.filter(({ role }) => role === "user");
  let questionId = threadId;
  let questionIndex = 0;
  return ({ role }, index) => {
    if (role !== "user") return `${questionId}-${index - questionIndex}`;
    questionId = remainingQuestions.shift()?.id ?? createRandomId();
    questionIndex = index;
    return questionId;
  };
}

/**
 * Connects a chat in the browser directly to an existing AG-UI endpoint, such as one from LangGraph, Mastra, Pydantic AI
 * or TanStack AI. The endpoint needs no changes.
 *
 * @example
 * <ChatStream url="/api/agent" backend={agUI()} />
 */
export function agUI({ tools = [], context }: AgUIOptions = {}): Backend {
  return {
    name: BACKEND_NAME,
    async request(turn) {
      // `chat` is undefined for `useAIStream`, where each request starts a new thread.
      const { chat, input } = turn;
      const { messages = [], ...forwardedProps } = input;
      const threadId = chat?.id ?? createRandomId();
      const undeclaredNames = chat?.tools.filter((name) => !tools.some((tool) => tool.name === name)) ?? [];
      const run = toRunInput({
        threadId,
        messages,
        getFallbackId: createFallbackIds(threadId, chat?.messages ?? []),
        tools: [...tools, ...undeclaredNames.map((name) => ({ name }))],
        state: getDataParts(turn).findLast(({ name }) => name === "state")?.data,
        context,
        forwardedProps,
      });
      runsByTurn.set(turn, run);
      return run;
    },
    read(body, turn) {
      const run = runsByTurn.get(turn);
      if (!run) throw new TypeError("agUI() can only read the response to a request that it made.");
      const activities = new Map(getDataParts(turn).map(({ id, data }) => [id, data]));
      return readRun(body, turn, run, activities);
    },
  };
}
