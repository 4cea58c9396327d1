import {
  formatDenial,
  MODEL_TOKEN_PREFIX,
  type OpenAIMessage,
  type OpenAIToolCall,
  type ToolMessage,
} from "../message/openai-messages.ts";
import type { Approvals } from "./approvals.ts";
import type { Job } from "./run-jobs.ts";
import { checkCall, type ServerTool } from "./tool.ts";

export type Decisions = {
  /** The history with no `approval` of ours left in it. */
  history: OpenAIMessage[];
  /** The approved calls, each with the message that waits for its result. */
  approved: (Job & { message: ToolMessage })[];
  /** An approved call is the browser's to run, so the model must wait for it. */
  waitsForBrowser: boolean;
};

const SENT_BEFORE =
  "If it was sent before, the tool may have run then, and its result was lost: do not repeat it unless the user asks.";

/** Takes the user's decisions out of a repaired history, and spends their tokens. */
export async function readDecisions(
  messages: OpenAIMessage[],
  tools: Record<string, ServerTool>,
  approvals: Approvals,
): Promise<Decisions> {
  const decisions: Decisions = { history: [], approved: [], waitsForBrowser: false };
  const lastTurn = messages.findLastIndex(({ role }) => role !== "tool");
  const lastAnswer = messages.findLastIndex(({ role }) => role === "assistant");
  let calls: OpenAIToolCall[] = [];
  let turn = 0;

  for (const [index, given] of messages.entries()) {
    if (given.role === "assistant") [calls, turn] = [given.tool_calls ?? [], index];
    // The model below may have asked for it, as an agent does.
    const isForModel = given.role === "tool" && given.approval?.token.startsWith(MODEL_TOKEN_PREFIX);
    if (given.role !== "tool" || !given.approval || isForModel) {
      decisions.history.push(given);
      continue;
    }
    const { approval, ...message } = given;
    decisions.history.push(message);
    const { id, function: called } = calls[index - turn - 1]!;
    // A chat sends each decision once, with the latest answer. More would only make the server sign for nothing.
    const isLatest = turn === lastAnswer;
    const refusal =
      isLatest &&
      (await approvals.spend(approval.token, { id, name: called.name, args: JSON.parse(called.arguments) }));
    // The browser's value may be of any type, and only `true` approves.
    if ((approval.approved as unknown) !== true)
      message.content = formatDenial(typeof approval.reason === "string" ? approval.reason : "");
    // An approval that the conversation has moved on from runs nothing.
    else if (index > lastTurn) {
      const call = refusal
        ? { error: `The approval ${refusal}, so this request did not run the tool. ${SENT_BEFORE}` }
        : await checkCall(tools, called.name, called.arguments);
      if ("tool" in call && !call.tool.execute) decisions.waitsForBrowser = true;
      else decisions.approved.push({ id, call, message });
    }
  }
  return decisions;
}
