import { forwardRef, useContext, useMemo, useState, type CSSProperties, type MouseEvent, type ReactNode } from "react";
import type { ToolCall } from "../../message/types.ts";
import { usePartDefaults } from "../contexts.ts";
import { DisplayContext, useLabels } from "../display.ts";
import type { ToolOptions } from "../part-defaults.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { Approve, Deny, Fields, Reason } from "./approval.tsx";
import { StepsOpenContext, ToolContext } from "./contexts.ts";
import { getToolLabel, getToolStateLabel } from "./label.ts";
import { Args, Name, Result } from "./parts.tsx";

const MAX_ONE_LINE_JSON_LENGTH = 80;

/** The `card` variant. It starts open, unless the provider ran the tool itself, as for a web search. */
function Card({ call }: { call: ToolCall }): ReactNode {
  const labels = useLabels();
  return (
    <>
      <details open={!call.byProvider}>
        <summary>
          <Name /> <span data-part="tool-state">{getToolStateLabel(call, labels)}</span>
        </summary>
        <Args />
        <Result />
      </details>
      <div data-part="tool-actions">
        <Deny />
        <Approve />
      </div>
    </>
  );
}

/** Collapses the indentation of a small object, so that it fits on one line. */
function getOneLineStyle(value: unknown, json?: string): CSSProperties | undefined {
  if (typeof value !== "object") return undefined;
  const { length } = json ?? JSON.stringify(value);
  return length <= MAX_ONE_LINE_JSON_LENGTH ? { whiteSpace: "normal" } : undefined;
}

/** The `line` variant. It renders the arguments and the result only while it is open. */
function Line({ call }: { call: ToolCall }): ReactNode {
  const display = useContext(DisplayContext);
  const areStepsOpen = useContext(StepsOpenContext);
  const [openedByUser, setOpenedByUser] = useState<boolean>();
  const needsApproval = call.state === "needs-approval";
  // An approval already shows its arguments as fields.
  const open = openedByUser ?? (areStepsOpen && !needsApproval);

  function toggle(event: MouseEvent): void {
    // React controls `open`, so the browser must not toggle it as well.
    event.preventDefault();
    setOpenedByUser(!open);
  }

  return (
    <>
      <details open={open}>
        <summary onClick={toggle}>
          <Name dir="auto">{getToolLabel(call, display)}</Name>{" "}
          <span data-part="tool-state">{getToolStateLabel(call, display.labels)}</span>
        </summary>
        {open && <Args style={getOneLineStyle(call.args, call.argsText)} />}
        {open && <Result style={getOneLineStyle(call.result)} />}
      </details>
      {needsApproval && (
        <>
          <Fields />
          <div data-part="tool-actions">
            <Reason />
            <Deny />
            <Approve />
          </div>
        </>
      )}
    </>
  );
}

/** The props that `Tool.Root` takes in addition to those of its element. */
export type RootProps = ToolOptions & {
  /** The call to show. */
  part: ToolCall;
};

/** Provides one tool call to the parts inside it. Without children, it shows a `variant`. Has `data-state` and `data-name`. */
export const Root: HeadlessPart<"div", RootProps> = forwardRef(function Root(allProps, ref) {
  const defaults = usePartDefaults("Tool.Root");
  const { part: call, variant = defaults?.variant, ...props } = allProps;
  const display = useContext(DisplayContext);
  const needsApproval = call.state === "needs-approval";

  const [reason, setReason] = useState<string>();
  // A reason belongs to one decision, and must not reappear if this element is asked for another.
  if (!needsApproval && reason !== undefined) setReason(undefined);
  const context = useMemo(() => ({ call, reason, setReason }), [call, reason]);

  const element = usePart("div", props, ref, {
    part: "tool",
    state: { state: call.state, name: call.name },
    ...(needsApproval && { role: "group", "aria-label": getToolLabel(call, display) }),
    children: variant === "line" ? <Line call={call} /> : <Card call={call} />,
  });
  return <ToolContext.Provider value={context}>{element}</ToolContext.Provider>;
});
