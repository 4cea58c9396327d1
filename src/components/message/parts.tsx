import { forwardRef, useContext, type ReactNode } from "react";
import { useStable } from "../../markdown/use-stable.ts";
import type { Part } from "../../message/types.ts";
import { MessageContext, usePartDefaults } from "../contexts.ts";
import { DisplayContext, getOwnValue, useDisplay, type DisplayProps } from "../display.ts";
import { useObservedValue } from "../observable.ts";
import type { MessagePartsOptions } from "../part-defaults.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { OpenEditor } from "./editor.tsx";
import { groupParts, type KeyedPart, type StepGroup } from "./group-parts.ts";
import { PartView, SourcesView } from "./part-view.tsx";
import { Steps } from "./steps.tsx";

/** The props that `Message.Parts` takes in addition to those of its element. */
export type PartsProps = DisplayProps &
  MessagePartsOptions & {
    /** The parts to show, such as those from `useAIStream`. Default: the parts of the enclosing message. */
    parts?: Part[];
    /** Whether more is still arriving. Default: from the message's status. */
    streaming?: boolean;
  };

type Item = KeyedPart | StepGroup;

/** Finds the item that is still growing. Metadata that arrives after a part does not mean that the part has ended. */
function findGrowingItem(items: Item[], isGrouped: boolean): Item | undefined {
  return items.findLast((item) => {
    if ("steps" in item) return true;
    const { type } = item.part;
    // With grouping, text that continues after a data part is joined to the text before it.
    if (type === "data") return !isGrouped;
    return type !== "source" && type !== "provider-state";
  });
}

/** A message's parts in order, with its sources at the end. While the message is edited, the editor replaces them. */
export const Parts: HeadlessPart<"div", PartsProps> = forwardRef(function Parts(allProps, ref) {
  const messageState = useObservedValue(useContext(MessageContext));
  const message = messageState?.message;
  const defaults = usePartDefaults("Message.Parts");
  const { parts: partsProp, streaming: streamingProp, groupSteps = defaults?.groupSteps, ...props } = allProps;
  const parts = partsProp ?? message?.parts;
  if (!parts) throw new Error("<Message.Parts> must be inside <Message.Root>, or be given `parts`.");

  const [display, elementProps] = useDisplay(props);
  const { data: dataComponents, Steps: StepsView = Steps } = display.components;
  const sources = useStable(parts.filter((part) => part.type === "source"));
  const streaming = streamingProp ?? message?.status === "streaming";
  const isFromUser = message?.role === "user";
  const isGrouped = Boolean(groupSteps) && !isFromUser;

  const items: Item[] = isGrouped
    ? groupParts(parts, (name) => Boolean(getOwnValue(dataComponents, name)))
    : parts.map((part, key) => ({ key, part }));
  const growingItem = streaming ? findGrowingItem(items, isGrouped) : undefined;

  function renderItem(item: Item): ReactNode {
    if ("steps" in item) return <StepsView key={item.key} parts={item.steps} streaming={item === growingItem} />;
    return (
      <PartView
        key={item.key}
        part={item.part}
        streaming={item === growingItem}
        isFromUser={isFromUser}
        // Only text needs the sources, so a new source does not render the other parts.
        sources={item.part.type === "text" ? sources : undefined}
      />
    );
  }

  let children: ReactNode;
  if (messageState?.editing) {
    children = messageState.hasCustomEditor ? null : <OpenEditor />;
  } else {
    children = (
      <>
        {items.map(renderItem)}
        {sources.length > 0 && <SourcesView parts={sources} />}
      </>
    );
  }
  const element = usePart("div", elementProps, ref, { part: "parts", children });
  return <DisplayContext.Provider value={display}>{element}</DisplayContext.Provider>;
});
