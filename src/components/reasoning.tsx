// The `Reasoning` parts, which show a model's reasoning in a collapsible section.
import { createContext, forwardRef, useContext, useId, useState } from "react";
import type { Part } from "../message/types.ts";
import { Markdown } from "../markdown/markdown.tsx";
import { DisplayContext, useLabels } from "./display.ts";
import { useObservable, useObservedValue, type Observable } from "./observable.ts";
import { usePart, useRootContext, type HeadlessPart } from "./part.ts";

/** The props that `Reasoning.Root` takes in addition to those of its element. */
export type ReasoningProps = {
  /** The reasoning to show. */
  part: Extract<Part, { type: "reasoning" }>;
  /** Whether more of it is still arriving. Default false. */
  streaming?: boolean;
};
type ReasoningState = ReasoningProps & { open: boolean; contentId: string; setOpen: (open: boolean) => void };

const ReasoningContext = createContext<Observable<ReasoningState> | undefined>(undefined);

function getDataAttributes({ open, streaming }: ReasoningState): Record<string, string> {
  return { state: open ? "open" : "closed", status: streaming ? "streaming" : "done" };
}

/** A button that opens and closes the reasoning, and says how long the model thought. */
export const Trigger: HeadlessPart<"button"> = forwardRef(function Trigger(props, ref) {
  const reasoning = useObservedValue(useRootContext(ReasoningContext, "Reasoning.Trigger"));
  const { part, streaming, open, contentId } = reasoning;
  const labels = useLabels();
  const seconds = part.durationMs === undefined ? undefined : Math.max(1, Math.round(part.durationMs / 1000));
  return usePart("button", props, ref, {
    part: "reasoning-trigger",
    state: getDataAttributes(reasoning),
    "aria-expanded": open,
    "aria-controls": contentId,
    onClick: () => reasoning.setOpen(!open),
    children: streaming ? labels.thinking : labels.thought(seconds),
  });
});

/** The reasoning as Markdown. It is `hidden` while closed, and is not parsed until it first opens. */
export const Content: HeadlessPart<"div"> = forwardRef(function Content(props, ref) {
  const reasoning = useObservedValue(useRootContext(ReasoningContext, "Reasoning.Content"));
  const { part, streaming, open, contentId } = reasoning;
  const { markdown } = useContext(DisplayContext);
  const [hasOpened, setHasOpened] = useState(open);
  if (open && !hasOpened) setHasOpened(true);
  return usePart("div", props, ref, {
    part: "reasoning-content",
    state: getDataAttributes(reasoning),
    id: contentId,
    hidden: !open,
    // Otherwise it would close at the end of the reasoning, and the focus would be lost.
    onFocus: () => reasoning.setOpen(true),
    tabIndex: 0,
    children: hasOpened && <Markdown {...markdown} text={part.text} streaming={streaming} />,
  });
});

/**
 * A section that is open while the reasoning streams and closes afterwards, unless the user has opened or closed it.
 * Has `data-state` (`open`, `closed`) and `data-status` (`streaming`, `done`).
 */
export const Root: HeadlessPart<"div", ReasoningProps> = forwardRef(function Root(
  { part, streaming = false, ...props },
  ref,
) {
  const [openedByUser, setOpen] = useState<boolean>();
  const contentId = useId();
  const reasoning = { part, streaming, open: openedByUser ?? streaming, contentId, setOpen };
  const element = usePart("div", props, ref, {
    part: "reasoning",
    state: getDataAttributes(reasoning),
    children: [<Trigger key="trigger" />, <Content key="content" />],
  });
  return <ReasoningContext.Provider value={useObservable(reasoning)}>{element}</ReasoningContext.Provider>;
});
