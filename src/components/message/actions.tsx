import { forwardRef } from "react";
import { useCopy } from "../../markdown/use-copy.ts";
import { getText } from "../../message/parts.ts";
import { ChatContext, useMessageState } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";

function useMessageInChat(part: string) {
  return { ...useMessageState(part), ...useRootContext(ChatContext, part, "Chat") };
}

/** Copies the message's text. Has `data-state`: `idle`, or `copied` for a moment. */
export const Copy: HeadlessPart<"button"> = forwardRef(function Copy(props, ref) {
  const { message } = useMessageState("Message.Copy");
  const [copied, copy] = useCopy(useLabels().copied);
  return usePart("button", props, ref, {
    part: "copy",
    state: { state: copied ? "copied" : "idle" },
    onClick: () => copy(getText(message.parts)),
    children: useLabels()[copied ? "copied" : "copy"],
  });
});

/** Turns `Message.Parts` into an editor, whose text becomes a new version of the message. */
export const Edit: HeadlessPart<"button"> = forwardRef(function Edit(props, ref) {
  const { editing, setEditing } = useMessageInChat("Message.Edit");
  const children = useLabels().edit;
  return usePart("button", props, ref, !editing && { part: "edit", onClick: () => setEditing(true), children });
});

/** Asks for another version of the answer. */
export const Regenerate: HeadlessPart<"button"> = forwardRef(function Regenerate(props, ref) {
  const { message, store } = useMessageInChat("Message.Regenerate");
  const onClick = () => void store.regenerate(message.id);
  return usePart("button", props, ref, { part: "regenerate", onClick, children: useLabels().regenerate });
});

/** Two buttons, `rate-up` and `rate-down`, with `aria-pressed`. A second press takes the rating back. */
export const Rate: HeadlessPart<"div"> = forwardRef(function Rate(props, ref) {
  const { message, store } = useMessageInChat("Message.Rate");
  const { rateUp, rateDown } = useLabels();
  const children = (["up", "down"] as const).map((rating) => (
    <button
      key={rating}
      type="button"
      data-part={`rate-${rating}`}
      aria-pressed={message.rating === rating}
      onClick={() => store.rate(message.id, message.rating === rating ? null : rating)}
    >
      {rating === "up" ? rateUp : rateDown}
    </button>
  ));
  return usePart("div", props, ref, { part: "rate", state: { rating: message.rating }, children });
});

/** Arrows between the versions of a message, when it has several. */
export const Branches: HeadlessPart<"div"> = forwardRef(function Branches(props, ref) {
  const { message, store } = useMessageInChat("Message.Branches");
  const labels = useLabels();
  const { index = 0, count = 1 } = message.branch ?? {};
  // Not `disabled`, which would drop the focus at either end.
  const arrow = (part: "previous" | "next", to: number) => (
    <button
      type="button"
      data-part={part}
      aria-disabled={to < 0 || to === count}
      onClick={() => store.switchBranch(message.id, to)}
    >
      {labels[part]}
    </button>
  );
  const children = (
    <>
      {arrow("previous", index - 1)}
      <span>{labels.version(index + 1, count)}</span>
      {arrow("next", index + 1)}
    </>
  );
  return usePart("div", props, ref, count > 1 && { part: "branches", children });
});

/** The answer's tokens and cost, when they are known. */
export const Usage: HeadlessPart<"span"> = forwardRef(function Usage(props, ref) {
  const { usage } = useMessageState("Message.Usage").message;
  const labels = useLabels();
  return usePart("span", props, ref, usage && { part: "usage", dir: "auto", children: labels.usage(usage) });
});
