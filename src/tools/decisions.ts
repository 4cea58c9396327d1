// The browser sends the user's decision about a tool call in the `approval` field of that call's tool message. This file
// reads those decisions at the start of a `withTools` request.
import {
  formatDenial,
  MODEL_TOKEN_PREFIX,
  type OpenAIMessage,
  type OpenAIToolCall,
  type ToolMessage,
} from "../message/openai-messages.ts";
import type { ApprovalTokens, TokenProblem } from "./approvals.ts";
import type { ToolJob } from "./run-jobs.ts";
import { validateToolCall, type ServerTool } from "./tool.ts";

/** An approved call, with the message in `history` that is to receive its result. */
export type ApprovedToolJob = ToolJob & { message: ToolMessage };

export type ApprovalDecisions = {
  /** The messages without the `approval` fields that were handled here. A denied call has the denial as its result. */
  history: OpenAIMessage[];
  /** The approved calls that the server must answer: by running the tool, or with an error if the token was rejected. */
  approvedJobs: ApprovedToolJob[];
  /** An approved tool runs in the browser, so the model must wait for its result. */
  waitsForBrowser: boolean;
};

const MAY_HAVE_RUN_WARNING =
  "If it was sent before, the tool may have run then, and its result was lost: do not repeat it unless the user asks.";

/**
 * Extracts the user's decisions from the messages and redeems their tokens. The messages must come from `repairHistory`,
 * which puts one result for each call right after the assistant's message, in the order of the calls.
 */
export async function readApprovalDecisions(
  messages: OpenAIMessage[],
  tools: Record<string, ServerTool>,
  tokens: ApprovalTokens,
): Promise<ApprovalDecisions> {
  const decisions: ApprovalDecisions = { history: [], approvedJobs: [], waitsForBrowser: false };
  const lastNonToolIndex = messages.findLastIndex(({ role }) => role !== "tool");
  const lastAssistantIndex = messages.findLastIndex(({ role }) => role === "assistant");
  let assistantIndex = 0;
  let assistantCalls: OpenAIToolCall[] = [];

  for (const [index, original] of messages.entries()) {
    if (original.role === "assistant") {
      assistantIndex = index;
      assistantCalls = original.tool_calls ?? [];
    }
    // A token with the model prefix was issued by the wrapped model, such as an agent, which handles the decision itself.
    if (original.role !== "tool" || !original.approval || original.approval.token.startsWith(MODEL_TOKEN_PREFIX)) {
      decisions.history.push(original);
      continue;
    }

    const { approval, ...message } = original;
    decisions.history.push(message);
    const toolCall = assistantCalls[index - assistantIndex - 1];
    if (!toolCall) throw new Error("A tool result has no matching call. The history must be repaired first.");
    const { id } = toolCall;
    const { name, arguments: argsText } = toolCall.function;

    // A chat sends each decision once, with the latest answer. Verifying older tokens would only waste the server's time.
    let problem: TokenProblem | undefined;
    if (assistantIndex === lastAssistantIndex) {
      problem = await tokens.redeem(approval.token, { id, name, args: JSON.parse(argsText) });
    }

    // The browser can send a value of any type here, and only `true` approves.
    const approved: unknown = approval.approved;
    if (approved !== true) {
      message.content = formatDenial(typeof approval.reason === "string" ? approval.reason : "");
      continue;
    }
    // An approval runs nothing once the conversation has continued past it.
    if (index < lastNonToolIndex) continue;

    const call = problem
      ? { error: `The approval ${problem}, so this request did not run the tool. ${MAY_HAVE_RUN_WARNING}` }
      : await validateToolCall(tools, name, argsText);
    if ("tool" in call && !call.tool.execute) decisions.waitsForBrowser = true;
    else decisions.approvedJobs.push({ id, call, message });
  }
  return decisions;
}
