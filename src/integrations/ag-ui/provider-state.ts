import type { AssistantMessage, OpenAIMessage } from "../../message/openai-messages.ts";

export const NAME = "agUI()";
export const PROVIDER = "ag-ui";

/** `isOwn` says that the agent made no call for it, so ours only stands in for it. */
export type Interrupt = { id: string; callId: string; wants: "approval" | "result"; isOwn?: boolean };

/** What an agent wants back and our parts do not hold. Each is a `provider-state` part. */
export type Kept = {
  /** It counts even in a step that says nothing. */
  lasting?: true;
  /** The id of the step's text. */
  text?: string;
  reasoning?: { id: string; content: string };
  parentOf?: [callId: string, messageId: string];
  resultOf?: [callId: string, messageId: string];
  encrypted?: [entityId: string, value: string];
  /** A run has ended, with these left open. */
  run?: { id: string; interrupts: Interrupt[] };
  /** Only on the server, where there is no chat to ask for these. */
  thread?: string;
  state?: unknown;
};

export function keptIn(message: OpenAIMessage): Kept[] {
  const all = (message as AssistantMessage).provider_state;
  return Array.isArray(all)
    ? all.flatMap((one) => (one?.provider === PROVIDER ? (Object(one.state) as Kept) : []))
    : [];
}
