import { useContext, useState, type ReactNode } from "react";
import { isOpenCall } from "../../message/parts.ts";
import type { Part } from "../../message/types.ts";
import { DisplayContext, getOwnValue, type Display } from "../display.ts";
import { getToolLabel } from "../tool/label.ts";
import { StepsOpenContext } from "../tool/parts.tsx";
import type { KeyedPart } from "./group-parts.ts";

type StepsProps = {
  steps: KeyedPart[];
  /** It is the end of an answer that is still being written. */
  isRunning: boolean;
  render: (step: KeyedPart, isFolded: boolean) => ReactNode;
};

/** What the reader must decide or know, and what the app shows in its own way, is never folded away. */
function staysInSight(part: Part, { components }: Display): boolean {
  if (part.type !== "tool-call") return part.type === "data";
  const needsReader = /^(needs-approval|denied|error)$/.test(part.state) || part.mayHaveRun;
  return !!(needsReader || part.leftOut || (components.Tool ?? getOwnValue(components.tools, part.name)));
}

/** A run of reasoning and calls as one line, which says what is happening now, and then how much has. */
export function Steps({ steps, isRunning, render }: StepsProps): ReactNode {
  const display = useContext(DisplayContext);
  const [open, setOpen] = useState(false);
  const work = steps.flatMap(({ part }) => (part.type === "data" ? [] : part));
  const calls = work.filter((part) => part.type === "tool-call");
  const now =
    calls.findLast((call) => isOpenCall(call) && (isRunning || !staysInSight(call, display))) ??
    (isRunning || work.length === 1 ? work.at(-1) : undefined);
  const words = !now
    ? display.labels.steps(work.length)
    : now.type === "tool-call"
      ? getToolLabel(now, display)
      : display.labels.thinking;
  return (
    <div data-part="steps" data-state={open ? "open" : "closed"} data-status={isRunning ? "streaming" : "done"}>
      {work.some((part) => !staysInSight(part, display)) && (
        <button type="button" data-part="steps-trigger" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span dir="auto">{words}</span>
        </button>
      )}
      <StepsOpenContext.Provider value={open}>
        {steps.map((step) => {
          const isFolded = !open && !staysInSight(step.part, display);
          return (
            <div key={step.key} hidden={isFolded}>
              {render(step, isFolded)}
            </div>
          );
        })}
      </StepsOpenContext.Provider>
    </div>
  );
}
