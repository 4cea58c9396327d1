// Limits what a client may do to the tool calls of a stored answer. It may decide a call that waits for approval, and
// give the result of a call that was left to the browser. Any other patch is ignored.
import { createTruncatedError, errorToJSON } from "../protocol/error.ts";
import { MAX_STEPS } from "../protocol/events.ts";
import type { ChatNode } from "./chat-state.ts";
import type { FilePatch, ToolCallPatch } from "./edits.ts";
import type { UpdateCalls } from "./operations.ts";
import { awaitsResend, getFailurePatch, getToolCalls, splitIntoSteps, updateToolCalls, waitsForUser } from "./parts.ts";
import type { ChatMessage, Part, ToolCall } from "./types.ts";

/** Returns `node` with the permitted patches applied, or `node` itself if none is permitted. */
export function patchToolCalls<Node extends ChatNode>(node: Node, patches: ToolCallPatch[]): Node {
  const calls = getToolCalls(node.message.parts);
  const browserCalls = new Set(node.browserCalls);
  const replacements = new Map<Part, ToolCall>();
  for (const patch of patches) {
    const call = calls[patch.nth];
    if (call?.id !== patch.id) continue;
    let replacement: ToolCall | undefined;
    if (awaitsDecision(call)) {
      replacement = applyDecision(call, patch);
    } else if (call.state === "ready" || (call.state === "cancelled" && browserCalls.has(patch.nth))) {
      replacement = applyResult(call, patch);
      if (replacement?.mayHaveRun) browserCalls.add(patch.nth);
    }
    if (replacement) replacements.set(call, replacement);
  }
  if (replacements.size === 0) return node;

  const parts = node.message.parts.map((part) => replacements.get(part) ?? part);
  const patched = { ...node, message: { ...node.message, parts } };
  return browserCalls.size > 0 ? { ...patched, browserCalls: [...browserCalls] } : patched;
}

/** Whether a call waits for approval, or has an approval that the server has not acted on. */
function awaitsDecision(call: ToolCall): boolean {
  const isApproved = call.state === "running" && call.token !== undefined;
  return call.state === "needs-approval" || isApproved || awaitsResend(call);
}

function applyDecision(call: ToolCall, patch: ToolCallPatch): ToolCall | undefined {
  const { mayHaveRun, token, ...rest } = call;
  if (patch.approved && patch.state === "running") return { ...rest, state: "running", token };
  // The request with the approval failed. The call keeps its token, so that Retry can send the approval again.
  if (patch.approved) return { ...call, state: "cancelled", mayHaveRun: true };
  if (patch.state === "denied" && call.state === "needs-approval") {
    return { ...call, state: "denied", ...(patch.reason && { reason: patch.reason }) };
  }
  if (patch.state === "cancelled") return { ...rest, state: "cancelled", ...(mayHaveRun && { mayHaveRun }) };
  return undefined;
}

function applyResult(call: ToolCall, patch: ToolCallPatch): ToolCall | undefined {
  const { mayHaveRun: _mayHaveRun, error: _error, ...rest } = call;
  switch (patch.state) {
    case "done":
      return { ...rest, state: "done", result: patch.result };
    case "error":
      return { ...rest, state: "error", error: patch.error ?? "" };
    case "running":
      // The page can close at any moment, so a started tool is stored as it should look if no result ever comes.
      return { ...rest, state: "cancelled", mayHaveRun: true };
    case "cancelled":
      return { ...rest, state: "cancelled", ...(patch.mayHaveRun && { mayHaveRun: true }) };
    default:
      return undefined;
  }
}

/** Sets the status of an answer whose calls a page has just patched. `outcome` is the answer's state in that page. */
export function applyOutcome(message: ChatMessage, outcome: UpdateCalls["outcome"]): ChatMessage {
  const { error: _error, ...rest } = message;
  if (outcome.status === "error" && outcome.error) return { ...rest, status: "error", error: outcome.error };
  if (outcome.status === "stopped") return { ...rest, status: "stopped" };
  if (waitsForUser(message.parts) || outcome.finishReason === MAX_STEPS) return { ...rest, status: "done" };
  // The page is about to continue the answer. If it never does, the answer offers Retry.
  if (outcome.status === "streaming") return { ...rest, status: "stopped" };

  // Two devices have each decided some of the calls, so neither knows that the answer should continue.
  const parts = updateToolCalls(message.parts, (call) => call.state === "running" && getFailurePatch(call));
  return { ...rest, parts, status: "error", error: errorToJSON(createTruncatedError()) };
}

/** Whether the model has anything to add to an answer that it has begun. */
export function canContinue({ status, finishReason, parts }: ChatMessage): boolean {
  if (waitsForUser(parts)) return false;
  if (status !== "done" || finishReason === MAX_STEPS) return true;
  const lastStep = splitIntoSteps(parts).at(-1) ?? [];
  return getToolCalls(lastStep).some((call) => !call.byProvider);
}

/** Marks files, and the files in tool results, as no longer sent to the model. */
export function leaveOutFiles(message: ChatMessage, patches: FilePatch[]): ChatMessage {
  if (patches.length === 0) return message;
  const reasons = new Map(patches);
  const parts = message.parts.map((part, index) => {
    const leftOut = reasons.get(index);
    const canHoldFiles = part.type === "file" || part.type === "tool-call";
    return leftOut && canHoldFiles ? { ...part, leftOut } : part;
  });
  return { ...message, parts };
}
