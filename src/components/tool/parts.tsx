import {
  createContext,
  forwardRef,
  useContext,
  useMemo,
  type Context,
  type ReactElement,
  type ReactNode,
  type Ref,
} from "react";
import { awaitsResend } from "../../message/parts.ts";
import { getToolContentParts } from "../../message/tool-content.ts";
import type { ToolCall } from "../../message/types.ts";
import { ChatContext } from "../contexts.ts";
import { useLabels } from "../display.ts";
import type { Labels } from "../labels.ts";
import { LongText } from "../long-text.tsx";
import { usePart, useRootContext, type HeadlessPart, type PartProps } from "../part.ts";

// Indenting is done anew for each delta.
const LONGEST_PRETTY = 2000;

export const ToolContext: Context<ToolCall | undefined> = createContext<ToolCall | undefined>(undefined);

/** The reason that has been typed for a denial. */
export const ReasonContext: Context<string | undefined> = createContext<string | undefined>(undefined);
/** Whether the steps around a call are open, so that its details show with no further click. */
export const StepsOpenContext: Context<boolean> = createContext(false);

export const formatValue = (value: unknown): string =>
  typeof value === "string" ? value : (JSON.stringify(value, null, 2) ?? "");

export function getToolStateLabel(call: ToolCall, labels: Labels): string {
  if (awaitsResend(call)) return labels.awaitsResend;
  return call.mayHaveRun ? labels.mayHaveRun : labels.toolState(call.state);
}

function resultContent(result: unknown): ReactNode {
  const parts = getToolContentParts(result) ?? [{ type: "text", text: formatValue(result) }];
  return parts.map((part, index) => {
    // Only inline images: what a tool returns must not make the browser fetch anything.
    if (part.type === "file" && part.url.startsWith("data:image/")) {
      return <img key={index} src={part.url} alt={part.name ?? ""} style={{ display: "block", maxWidth: "100%" }} />;
    }
    const text = part.type === "text" ? part.text : (part.name ?? part.mediaType);
    return <LongText key={index} text={index < parts.length - 1 ? `${text}\n` : text} />;
  });
}

/** The tool's name. */
export const Name: HeadlessPart<"span"> = forwardRef(function Name(props, ref) {
  const { name, state } = useRootContext(ToolContext, "Tool.Name");
  return usePart("span", props, ref, { part: "tool-name", state: { state }, children: name });
});

/** The arguments as far as they have come. Long ones show as the model wrote them. */
export const Args: HeadlessPart<"pre"> = forwardRef(function Args(props, ref) {
  const { args, argsText, state } = useRootContext(ToolContext, "Tool.Args");
  const children = <LongText text={argsText.length > LONGEST_PRETTY ? argsText : formatValue(args)} />;
  return usePart("pre", props, ref, { part: "tool-args", state: { state }, dir: "ltr", tabIndex: 0, children });
});

/** The result or the error, once there is one. */
export const Result: HeadlessPart<"pre"> = forwardRef(function Result(props, ref) {
  const { result, error, state } = useRootContext(ToolContext, "Tool.Result");
  const children = useMemo(() => resultContent(error ?? result), [result, error]);
  const settled = state === "error" || (state === "done" && result !== null && result !== undefined);
  return usePart(
    "pre",
    props,
    ref,
    settled && { part: "tool-result", state: { state }, dir: "ltr", tabIndex: 0, children },
  );
});

function useDecision(
  part: "approve" | "deny",
  name: string,
  props: PartProps<"button">,
  ref: Ref<HTMLButtonElement>,
): ReactElement | null {
  const { id, state } = useRootContext(ToolContext, name);
  const chat = useContext(ChatContext);
  const children = useLabels()[part];
  const reason = useContext(ReasonContext);
  const onClick = () => void chat!.store.approveTool(id, part === "approve", reason);
  return usePart(
    "button",
    props,
    ref,
    chat && state === "needs-approval" && { part, state: { state }, onClick, children },
  );
}

/** Approves the call. Shown in a chat, while the call needs approval. */
export const Approve: HeadlessPart<"button"> = forwardRef(function Approve(props, ref) {
  return useDecision("approve", "Tool.Approve", props, ref);
});

/** Denies the call. Shown in a chat, while the call needs approval. */
export const Deny: HeadlessPart<"button"> = forwardRef(function Deny(props, ref) {
  return useDecision("deny", "Tool.Deny", props, ref);
});
