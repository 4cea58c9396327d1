import { forwardRef, useContext, useState, type CSSProperties, type ReactNode } from "react";
import type { ToolCall } from "../../message/types.ts";
import { isObject } from "../../utils/json.ts";
import { ChatContext } from "../contexts.ts";
import { DisplayContext, useLabels } from "../display.ts";
import { getShortcutKey } from "../keys.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { humanize, getToolLabel } from "./label.ts";
import {
  Approve,
  Args,
  Deny,
  Name,
  formatValue,
  ReasonContext,
  Result,
  getToolStateLabel,
  StepsOpenContext,
  ToolContext,
} from "./parts.tsx";

function Card({ part }: { part: ToolCall }): ReactNode {
  return (
    <>
      <details open={!part.byProvider}>
        <summary>
          <Name /> <span data-part="tool-state">{getToolStateLabel(part, useLabels())}</span>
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

function Approval({ part: { args, id } }: { part: ToolCall }): ReactNode {
  const labels = useLabels();
  const { store } = useContext(ChatContext)!;
  const [reason, setReason] = useState<string>();
  return (
    <ReasonContext.Provider value={reason?.trim()}>
      <dl data-part="tool-fields" tabIndex={0}>
        {Object.entries(isObject(args) ? args : { "": args }).map(([name, value]) => (
          <div key={name}>
            <dt>{humanize(name)}</dt>
            <dd dir="auto">
              {Array.isArray(value) && !value.some((item) => typeof item === "object")
                ? value.join("\n")
                : formatValue(value)}
            </dd>
          </div>
        ))}
      </dl>
      <div data-part="tool-actions">
        {reason === undefined ? (
          <button type="button" data-part="add-reason" onClick={() => setReason("")}>
            {labels.addReason}
          </button>
        ) : (
          <input
            data-part="reason"
            autoFocus
            dir="auto"
            aria-label={labels.reason}
            placeholder={labels.reason}
            value={reason}
            onChange={({ target }) => setReason(target.value)}
            onKeyDown={(event) =>
              getShortcutKey(event) === "Enter" &&
              (event.preventDefault(), void store.approveTool(id, false, reason.trim()))
            }
          />
        )}
        <Deny />
        <Approve />
      </div>
    </ReasonContext.Provider>
  );
}

const SHORT_JSON = 80;

function oneLineIfShort(value: unknown, json?: string): CSSProperties | undefined {
  const isShort = typeof value === "object" && (json ?? JSON.stringify(value)).length <= SHORT_JSON;
  return isShort ? { whiteSpace: "normal" } : undefined;
}

/** A call in words. Its arguments and its result are rendered only while it is open. */
function Line({ part }: { part: ToolCall }): ReactNode {
  const display = useContext(DisplayContext);
  const areStepsOpen = useContext(StepsOpenContext);
  const [chosen, choose] = useState<boolean>();
  const asks = part.state === "needs-approval";
  const open = chosen ?? (areStepsOpen && !asks);
  return (
    <>
      <details open={open}>
        <summary onClick={(event) => (event.preventDefault(), choose(!open))}>
          <Name dir="auto">{getToolLabel(part, display)}</Name>{" "}
          <span data-part="tool-state">{getToolStateLabel(part, display.labels)}</span>
        </summary>
        {open && <Args style={oneLineIfShort(part.args, part.argsText)} />}
        {open && <Result style={oneLineIfShort(part.result)} />}
      </details>
      {asks && <Approval part={part} />}
    </>
  );
}

/** One tool call: by default a card with all of these parts, and in `ChatStream` a line that opens. Has `data-state` and `data-name`. */
export const Root: HeadlessPart<"div", { part: ToolCall }> = forwardRef(function Root({ part, ...props }, ref) {
  const { state, name } = part;
  const display = useContext(DisplayContext);
  const isLine = useContext(ChatContext)?.isChatStream;
  const element = usePart("div", props, ref, {
    part: "tool",
    state: { state, name },
    ...(state === "needs-approval" && { role: "group", "aria-label": getToolLabel(part, display) }),
    children: isLine ? <Line part={part} /> : <Card part={part} />,
  });
  return <ToolContext.Provider value={part}>{element}</ToolContext.Provider>;
});
