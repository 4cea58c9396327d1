import { createContext, forwardRef, useContext, useId, useState } from "react";
import { Markdown } from "../markdown/markdown.tsx";
import { DisplayContext, useLabels, type PartOfType } from "./display.ts";
import { useObservable, useObservedValue, type Observable } from "./observable.ts";
import { usePart, useRootContext, type HeadlessPart } from "./part.ts";

type ReasoningProps = {
  part: PartOfType<"reasoning">;
  /** More is coming. */
  streaming?: boolean;
};
type ReasoningState = ReasoningProps & { open: boolean; id: string; setOpen: (open: boolean) => void };

const ReasoningContext = createContext<Observable<ReasoningState> | undefined>(undefined);

const stateOf = ({ open, streaming }: ReasoningState) => ({
  state: open ? "open" : "closed",
  status: streaming ? "streaming" : "done",
});

/** Opens and folds the reasoning, and says how long it took. */
export const Trigger: HeadlessPart<"button"> = forwardRef(function Trigger(props, ref) {
  const reasoning = useObservedValue(useRootContext(ReasoningContext, "Reasoning.Trigger"));
  const { part, streaming, open, id } = reasoning;
  const labels = useLabels();
  const seconds = part.durationMs === undefined ? undefined : Math.max(1, Math.round(part.durationMs / 1000));
  return usePart("button", props, ref, {
    part: "reasoning-trigger",
    state: stateOf(reasoning),
    "aria-expanded": open,
    "aria-controls": id,
    onClick: () => reasoning.setOpen(!open),
    children: streaming ? labels.thinking : labels.thought(seconds),
  });
});

/** The reasoning as Markdown. It is `hidden` while folded, and not parsed before it first opens. */
export const Content: HeadlessPart<"div"> = forwardRef(function Content(props, ref) {
  const reasoning = useObservedValue(useRootContext(ReasoningContext, "Reasoning.Content"));
  const { part, streaming, open, id } = reasoning;
  const { markdown } = useContext(DisplayContext);
  const [opened, setOpened] = useState(open);
  if (open && !opened) setOpened(true);
  return usePart("div", props, ref, {
    part: "reasoning-content",
    state: stateOf(reasoning),
    id,
    hidden: !open,
    // Or it would fold away under the focus.
    onFocus: () => reasoning.setOpen(true),
    tabIndex: 0,
    children: opened && <Markdown {...markdown} text={part.text} streaming={streaming} />,
  });
});

/** Reasoning that is open while it streams and then folds away, unless the reader has chosen. Has `data-state` and `data-status`. */
export const Root: HeadlessPart<"div", ReasoningProps> = forwardRef(function Root(
  { part, streaming = false, ...props },
  ref,
) {
  const [chosen, setOpen] = useState<boolean>();
  const reasoning = { part, streaming, open: chosen ?? streaming, id: useId(), setOpen };
  const element = usePart("div", props, ref, {
    part: "reasoning",
    state: stateOf(reasoning),
    children: [<Trigger key="trigger" />, <Content key="content" />],
  });
  return <ReasoningContext.Provider value={useObservable(reasoning)}>{element}</ReasoningContext.Provider>;
});
