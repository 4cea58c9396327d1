// The parts that show a tool call's name, arguments and result.
import { forwardRef, useMemo, type ReactNode } from "react";
import { getToolContentParts } from "../../message/tool-content.ts";
import { LongText } from "../long-text.tsx";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";
import { ToolContext } from "./contexts.ts";
import { formatValue } from "./label.ts";

// Formatting runs again for each delta, so longer arguments are shown as the model wrote them.
const MAX_FORMATTED_ARGS_LENGTH = 2000;

function renderResult(result: unknown): ReactNode {
  const parts = getToolContentParts(result) ?? [{ type: "text", text: formatValue(result) }];
  return parts.map((part, index) => {
    // Only inline images are shown: a tool's result must not make the browser fetch anything.
    if (part.type === "file" && part.url.startsWith("data:image/")) {
      return <img key={index} src={part.url} alt={part.name ?? ""} style={{ display: "block", maxWidth: "100%" }} />;
    }
    const text = part.type === "text" ? part.text : (part.name ?? part.mediaType);
    const isLast = index === parts.length - 1;
    return <LongText key={index} text={isLast ? text : `${text}\n`} />;
  });
}

/** The tool's name. */
export const Name: HeadlessPart<"span"> = forwardRef(function Name(props, ref) {
  const { name, state } = useRootContext(ToolContext, "Tool.Name").call;
  return usePart("span", props, ref, { part: "tool-name", state: { state }, children: name });
});

/** The arguments that have arrived so far, as JSON. */
export const Args: HeadlessPart<"pre"> = forwardRef(function Args(props, ref) {
  const { args, argsText, state } = useRootContext(ToolContext, "Tool.Args").call;
  const text = argsText.length > MAX_FORMATTED_ARGS_LENGTH ? argsText : formatValue(args);
  return usePart("pre", props, ref, {
    part: "tool-args",
    state: { state },
    dir: "ltr",
    tabIndex: 0,
    children: <LongText text={text} />,
  });
});

/** The call's result or error. Shown once there is one. */
export const Result: HeadlessPart<"pre"> = forwardRef(function Result(props, ref) {
  const { result, error, state } = useRootContext(ToolContext, "Tool.Result").call;
  const children = useMemo(() => renderResult(error ?? result), [result, error]);
  const hasResult = state === "done" && result !== null && result !== undefined;
  const isShown = hasResult || state === "error";
  return usePart(
    "pre",
    props,
    ref,
    isShown && { part: "tool-result", state: { state }, dir: "ltr", tabIndex: 0, children },
  );
});
