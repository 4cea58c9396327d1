// The parts with which a user reviews a tool call, and approves or denies it.
import { forwardRef, useContext, type KeyboardEvent, type ReactElement, type Ref } from "react";
import { isObject } from "../../utils/json.ts";
import { ChatContext } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { getShortcutKey } from "../keys.ts";
import { usePart, useRootContext, type HeadlessPart, type PartProps } from "../part.ts";
import { ToolContext, type ToolState } from "./contexts.ts";
import { formatValue, humanize } from "./label.ts";

type Approval = ToolState & {
  /** Whether the call needs approval, and there is a chat to send the decision to. */
  canDecide: boolean;
  decide: (approved: boolean) => void;
};

function useApproval(partName: string): Approval {
  const tool = useRootContext(ToolContext, partName);
  const chat = useContext(ChatContext);
  function decide(approved: boolean): void {
    void chat?.store.approveTool(tool.call.id, approved, tool.reason?.trim());
  }
  return { ...tool, canDecide: chat !== undefined && tool.call.state === "needs-approval", decide };
}

function useDecisionButton(
  decision: "approve" | "deny",
  partName: string,
  props: PartProps<"button">,
  ref: Ref<HTMLButtonElement>,
): ReactElement | null {
  const { call, canDecide, decide } = useApproval(partName);
  const labels = useLabels();
  return usePart(
    "button",
    props,
    ref,
    canDecide && {
      part: decision,
      state: { state: call.state },
      onClick: () => decide(decision === "approve"),
      children: labels[decision],
    },
  );
}

/** A button that approves the call. Shown inside `Chat.Root`, while the call needs approval. */
export const Approve: HeadlessPart<"button"> = forwardRef(function Approve(props, ref) {
  return useDecisionButton("approve", "Tool.Approve", props, ref);
});

/** A button that denies the call, with the text from `Tool.Reason`. Shown when `Tool.Approve` is. */
export const Deny: HeadlessPart<"button"> = forwardRef(function Deny(props, ref) {
  return useDecisionButton("deny", "Tool.Deny", props, ref);
});

/**
 * A button that lets the user tell the model why they deny the call. Pressing it replaces it with a text field that has
 * `data-part="reason"`, in which Enter denies the call. Shown when `Tool.Approve` is.
 */
export const Reason: HeadlessPart<"button"> = forwardRef(function Reason(props, ref) {
  const { reason, setReason, canDecide, decide } = useApproval("Tool.Reason");
  const labels = useLabels();
  const button = usePart(
    "button",
    props,
    ref,
    canDecide && { part: "add-reason", onClick: () => setReason(""), children: labels.addReason },
  );
  if (!canDecide || reason === undefined) return button;

  function denyOnEnter(event: KeyboardEvent): void {
    if (getShortcutKey(event) !== "Enter") return;
    event.preventDefault();
    decide(false);
  }

  return (
    <input
      data-part="reason"
      autoFocus
      dir="auto"
      aria-label={labels.reason}
      placeholder={labels.reason}
      value={reason}
      onChange={({ target }) => setReason(target.value)}
      onKeyDown={denyOnEnter}
    />
  );
});

/** A list of plain values reads better with one on each line than as JSON. */
function formatField(value: unknown): string {
  const isPlainList = Array.isArray(value) && value.every((item) => typeof item !== "object");
  return isPlainList ? value.join("\n") : formatValue(value);
}

/** The call's arguments as a list of names and values, which is easier to review than JSON. */
export const Fields: HeadlessPart<"dl"> = forwardRef(function Fields(props, ref) {
  const { args } = useRootContext(ToolContext, "Tool.Fields").call;
  // Arguments that are not an object are shown as one field with no name.
  const fields = isObject(args) ? args : { "": args };
  const children = Object.entries(fields).map(([name, value]) => (
    <div key={name}>
      <dt>{humanize(name)}</dt>
      <dd dir="auto">{formatField(value)}</dd>
    </div>
  ));
  return usePart("dl", props, ref, { part: "tool-fields", tabIndex: 0, children });
});
