// The buttons and small displays that usually sit under a message.
import { forwardRef, type ReactNode } from "react";
import { useCopy } from "../../markdown/use-copy.ts";
import { getText } from "../../message/parts.ts";
import type { Rating } from "../../message/types.ts";
import { ChatContext, useMessageState, type ChatState, type MessageState } from "../contexts.ts";
import { useLabels } from "../display.ts";
import { usePart, useRootContext, type HeadlessPart } from "../part.ts";

/** For parts that change the chat, and so need both `Message.Root` and `Chat.Root` around them. */
function useMessageInChat(partName: string): MessageState & ChatState {
  const messageState = useMessageState(partName);
  const chatState = useRootContext(ChatContext, partName, "Chat");
  return { ...messageState, ...chatState };
}

/** A button that copies the message's text. Has `data-state`: `idle`, or `copied` for a moment. */
export const Copy: HeadlessPart<"button"> = forwardRef(function Copy(props, ref) {
  const { message } = useMessageState("Message.Copy");
  const labels = useLabels();
  const [copied, copy] = useCopy(labels.copied);
  return usePart("button", props, ref, {
    part: "copy",
    state: { state: copied ? "copied" : "idle" },
    onClick: () => copy(getText(message.parts)),
    children: copied ? labels.copied : labels.copy,
  });
});

/** A button that opens `Message.Editor`. Hidden while the editor is open. */
export const Edit: HeadlessPart<"button"> = forwardRef(function Edit(props, ref) {
  const { editing, setEditing } = useMessageInChat("Message.Edit");
  const labels = useLabels();
  return usePart(
    "button",
    props,
    ref,
    !editing && { part: "edit", onClick: () => setEditing(true), children: labels.edit },
  );
});

/** A button that asks for another version of the answer. */
export const Regenerate: HeadlessPart<"button"> = forwardRef(function Regenerate(props, ref) {
  const { message, store } = useMessageInChat("Message.Regenerate");
  const labels = useLabels();
  return usePart("button", props, ref, {
    part: "regenerate",
    onClick: () => store.regenerate(message.id),
    children: labels.regenerate,
  });
});

/** The props that `Message.Rate` takes in addition to those of its element. */
export type RateProps = {
  /** Renders nothing unless ratings reach your app: the chat has `onRate`, or a storage on the server. Default false. */
  onlyIfHandled?: boolean | undefined;
};

/** Two buttons, `rate-up` and `rate-down`, with `aria-pressed`. A second press removes the rating. Has `data-rating`. */
export const Rate: HeadlessPart<"div", RateProps> = forwardRef(function Rate({ onlyIfHandled, ...props }, ref) {
  const { message, store, handlesRatings } = useMessageInChat("Message.Rate");
  const labels = useLabels();

  function renderButton(rating: Rating, label: string): ReactNode {
    const isPressed = message.rating === rating;
    return (
      <button
        type="button"
        data-part={`rate-${rating}`}
        aria-pressed={isPressed}
        onClick={() => store.rate(message.id, isPressed ? null : rating)}
      >
        {label}
      </button>
    );
  }

  const children = (
    <>
      {renderButton("up", labels.rateUp)}
      {renderButton("down", labels.rateDown)}
    </>
  );
  const isShown = !onlyIfHandled || handlesRatings;
  return usePart("div", props, ref, isShown && { part: "rate", state: { rating: message.rating }, children });
});

/** Arrows that switch between the versions of a message. Shown if it has more than one. */
export const Branches: HeadlessPart<"div"> = forwardRef(function Branches(props, ref) {
  const { message, store } = useMessageInChat("Message.Branches");
  const labels = useLabels();
  const { index = 0, count = 1 } = message.branch ?? {};

  function renderArrow(part: "previous" | "next", targetIndex: number): ReactNode {
    return (
      <button
        type="button"
        data-part={part}
        // A `disabled` button would lose the focus when the user reaches the first or last version.
        aria-disabled={targetIndex < 0 || targetIndex === count}
        onClick={() => store.switchBranch(message.id, targetIndex)}
      >
        {labels[part]}
      </button>
    );
  }

  const children = (
    <>
      {renderArrow("previous", index - 1)}
      <span>{labels.version(index + 1, count)}</span>
      {renderArrow("next", index + 1)}
    </>
  );
  return usePart("div", props, ref, count > 1 && { part: "branches", children });
});

/** The answer's token count and cost. Shown once they are known. */
export const Usage: HeadlessPart<"span"> = forwardRef(function Usage(props, ref) {
  const { usage } = useMessageState("Message.Usage").message;
  const labels = useLabels();
  return usePart("span", props, ref, usage && { part: "usage", dir: "auto", children: labels.usage(usage) });
});
