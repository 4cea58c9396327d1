import { forwardRef, useContext, useState, type ReactNode } from "react";
import { getToolCalls, isOpenCall } from "../../message/parts.ts";
import type { Part } from "../../message/types.ts";
import { DisplayContext, getOwnValue, type Display } from "../display.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { StepsOpenContext } from "../tool/contexts.ts";
import { getToolLabel } from "../tool/label.ts";
import { PartView } from "./part-view.tsx";

/** The props that `Message.Steps` takes in addition to those of its element. */
export type StepsProps = {
  /** Reasoning and tool calls, and any data parts between them. */
  parts: Part[];
  /** Whether these are the last parts of an answer that is still arriving. Default false. */
  streaming?: boolean | undefined;
};

/** Parts that the user must act on or know about, and those with the app's own component, are never folded away. */
function isAlwaysVisible(part: Part, { components }: Display): boolean {
  if (part.type !== "tool-call") return part.type === "data";
  if (part.state === "needs-approval" || part.state === "denied" || part.state === "error") return true;
  if (part.mayHaveRun || part.leftOut) return true;
  return Boolean(components.Tool ?? getOwnValue(components.tools, part.name));
}

/** Describes the step in progress or the only step, and otherwise counts the steps. */
function getSummary(steps: Part[], streaming: boolean, display: Display): string {
  // Once the answer has paused, a call that is visible anyway, such as an approval, need not be named twice.
  const openCall = getToolCalls(steps).findLast(
    (call) => isOpenCall(call) && (streaming || !isAlwaysVisible(call, display)),
  );
  if (openCall) return getToolLabel(openCall, display);
  if (!streaming && steps.length !== 1) return display.labels.steps(steps.length);
  const lastStep = steps.at(-1);
  return lastStep?.type === "tool-call" ? getToolLabel(lastStep, display) : display.labels.thinking;
}

/**
 * Reasoning and tool calls, folded behind one button that says what is happening, and afterwards how many steps ran.
 * `Message.Parts groupSteps` renders it. Has `data-state` (`open`, `closed`) and `data-status` (`streaming`, `done`).
 */
export const Steps: HeadlessPart<"div", StepsProps> = forwardRef(function Steps(
  { parts, streaming = false, ...props },
  ref,
) {
  const display = useContext(DisplayContext);
  const [open, setOpen] = useState(false);
  const steps = parts.filter((part) => part.type !== "data");
  const hasFoldableSteps = steps.some((part) => !isAlwaysVisible(part, display));
  const growingPart = streaming ? steps.at(-1) : undefined;

  function renderPart(part: Part, index: number): ReactNode {
    const isFolded = !open && !isAlwaysVisible(part, display);
    // A folded call keeps its element, for apps and tests that select it. Folded reasoning is not rendered at all.
    const isRendered = !isFolded || part.type === "tool-call";
    return (
      <div key={index} hidden={isFolded}>
        {isRendered && <PartView part={part} streaming={part === growingPart} />}
      </div>
    );
  }

  const children = (
    <>
      {hasFoldableSteps && (
        <button type="button" data-part="steps-trigger" aria-expanded={open} onClick={() => setOpen(!open)}>
          <span dir="auto">{getSummary(steps, streaming, display)}</span>
        </button>
      )}
      <StepsOpenContext.Provider value={open}>{parts.map(renderPart)}</StepsOpenContext.Provider>
    </>
  );
  return usePart("div", props, ref, {
    part: "steps",
    state: { state: open ? "open" : "closed", status: streaming ? "streaming" : "done" },
    children,
  });
});
