import type { Backend, BackendTurn } from "../../message/backend.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { NAME } from "./provider-state.ts";
import { toRunInput, type AgentTool, type RunInput } from "./run-input.ts";

type AgUIOptions = {
  /** Tells the agent of front-end tools. A function in the chat's `tools` that is not listed is declared with no arguments. */
  tools?: AgentTool[] | undefined;
  /** What else the agent should know. */
  context?: { description: string; value: string }[] | undefined;
};

// It loads with the first request, and before that is sent, so that no reply can come that cannot be read.
let reading: typeof import("./events.ts");

const runs = new WeakMap<BackendTurn, RunInput>();

const dataIn = ({ chat }: BackendTurn) =>
  (chat?.messages ?? []).flatMap(({ parts }) => parts.filter((part) => part.type === "data"));

/**
 * Talks to an AG-UI endpoint, such as one of LangGraph, Mastra, Pydantic AI or TanStack AI, with no change to it.
 *
 * @example
 * <ChatStream url="/api/agent" backend={agUI()} />
 */
export function agUI({ tools = [], context }: AgUIOptions = {}): Backend {
  return {
    name: NAME,
    async request(turn) {
      reading ??= await import("./events.ts");
      const { chat, input } = turn;
      const { messages = [], ...forwardedProps } = input;
      const threadId = chat?.id ?? createRandomId();
      const questions = chat?.messages.filter(({ role }) => role === "user") ?? [];
      // Each message is named after the question before it, so that another branch has other ids.
      let [question, since] = [threadId, 0];
      const ids = messages.map(({ role }, index) => {
        if (role === "user") [question, since] = [questions.shift()?.id ?? createRandomId(), index];
        return role === "user" ? question : `${question}-${index - since}`;
      });
      const undeclared = chat?.tools.filter((name) => !tools.some((tool) => tool.name === name)) ?? [];
      const run = toRunInput({
        threadId,
        messages,
        idAt: (index) => ids[index]!,
        tools: [...tools, ...undeclared.map((name) => ({ name }))],
        state: dataIn(turn).findLast(({ name }) => name === "state")?.data,
        context,
        forwardedProps,
      });
      runs.set(turn, run);
      return run;
    },
    read: (body, turn) =>
      reading.readRun(body, turn, runs.get(turn)!, new Map(dataIn(turn).map(({ id, data }) => [id, data]))),
  };
}
