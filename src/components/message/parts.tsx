import { forwardRef, memo, useContext, type ComponentType, type ReactNode } from "react";
import { ErrorBoundary } from "../../markdown/boundary.tsx";
import { Markdown } from "../../markdown/markdown.tsx";
import type { Source } from "../../markdown/options.ts";
import { useStable } from "../../markdown/use-stable.ts";
import type { LeftOut, Part } from "../../message/types.ts";
import { chatInternals } from "../../chat/store.ts";
import { ChatContext, MessageContext } from "../contexts.ts";
import { DisplayContext, getOwnValue, useDisplay, type DisplayProps } from "../display.ts";
import { useObservedValue } from "../observable.ts";
import { usePart, type HeadlessPart } from "../part.ts";
import { Root as ReasoningRoot } from "../reasoning.tsx";
import { Root as ToolRoot } from "../tool/root.tsx";
import type { ToolProps } from "../tool/types.ts";
import { groupParts, type KeyedPart } from "./group-parts.ts";
import { Editor } from "./editor.tsx";
import { FileView, Sources } from "./references.tsx";
import { useSmoothText } from "./smooth-text.ts";
import { Steps } from "./steps.tsx";

type PartsProps = DisplayProps & {
  /** The parts to show, such as those of `useAIStream`. Default: the message's. */
  parts?: Part[];
  /** More is coming. Default: from the message's status. */
  streaming?: boolean;
};
type ViewProps = {
  part: Part;
  streaming: boolean;
  /** The user wrote it. */
  own: boolean;
  sources: Source[] | undefined;
};

function AnswerText({ text, ...props }: { text: string } & Pick<ViewProps, "streaming" | "sources">): ReactNode {
  const chat = useContext(ChatContext);
  const shown = useSmoothText(
    text,
    props.streaming && !!chat?.smooth,
    chat && chatInternals.get(chat.store)?.getOptions().throttleMs,
  );
  return <Markdown {...useContext(DisplayContext).markdown} {...props} text={shown} />;
}

function PartView({ part, streaming, own, sources }: ViewProps): ReactNode {
  const { components } = useContext(DisplayContext);
  const chat = useContext(ChatContext);
  const { Text, Reasoning = ReasoningRoot, Tool = ToolRoot, File } = components;
  switch (part.type) {
    case "text":
      if (Text) return <Text part={part} streaming={streaming} />;
      return own ? (
        <p data-part="text" dir="auto">
          {part.text}
        </p>
      ) : (
        <AnswerText text={part.text} streaming={streaming} sources={sources} />
      );
    case "reasoning":
      return <Reasoning part={part} streaming={streaming} />;
    case "tool-call": {
      const Named = getOwnValue(components.tools, part.name) as ComponentType<ToolProps> | undefined;
      return Named ? (
        <Named part={part} respond={(result) => void chat?.store.respondToTool(part.id, result)} />
      ) : (
        <Tool part={part} />
      );
    }
    case "file":
      return File ? <File part={part} /> : <FileView part={part} own={own} />;
    case "data": {
      const Data = getOwnValue(components.data, part.name) as ComponentType<{ data: unknown }> | undefined;
      return Data && <Data data={part.data} />;
    }
    default:
      return null;
  }
}

function Broken(): ReactNode {
  return <p data-part="notice">{useContext(DisplayContext).labels.brokenPart}</p>;
}

function LeftOutNotice({ why }: { why: LeftOut }): ReactNode {
  const { fileRefused, fileTooLarge } = useContext(DisplayContext).labels;
  return <p data-part="notice">{why === "refused" ? fileRefused : fileTooLarge}</p>;
}

const GuardedPart = memo(function GuardedPart(props: ViewProps) {
  return (
    <ErrorBoundary attempt={props.part} fallback={<Broken />}>
      <PartView {...props} />
      {"leftOut" in props.part && props.part.leftOut && <LeftOutNotice why={props.part.leftOut} />}
    </ErrorBoundary>
  );
});

const GuardedSources = memo(function GuardedSources({ parts }: Parameters<typeof Sources>[0]) {
  const { Sources: View = Sources } = useContext(DisplayContext).components;
  return (
    <ErrorBoundary attempt={parts.length} fallback={<Broken />}>
      <View parts={parts} />
    </ErrorBoundary>
  );
});

/** A message's parts in order, with its sources at the end. While the message is edited, the editor is here. */
export const Parts: HeadlessPart<"div", PartsProps> = forwardRef(function Parts(
  { parts: given, streaming: told, ...props },
  ref,
) {
  const { message, editing } = useObservedValue(useContext(MessageContext)) ?? {};
  const parts = given ?? message?.parts;
  if (!parts) throw new Error("<Message.Parts> must be inside <Message.Root>, or be given `parts`.");
  const [display, rest] = useDisplay(props);
  const streaming = told ?? message?.status === "streaming";
  const sources = useStable(parts.filter((part) => part.type === "source"));
  const own = message?.role === "user";
  const isArranged = useContext(ChatContext)?.isChatStream && !own;
  const shown = isArranged
    ? groupParts(parts, (name) => !!getOwnValue(display.components.data, name))
    : parts.map((part, key) => ({ key, part }));
  const isInvisible = ({ type }: Part) =>
    type === "source" || type === "provider-state" || (isArranged && type === "data");
  const growing = streaming
    ? shown.flatMap((one) => ("steps" in one ? one.steps : one)).findLast(({ part }) => !isInvisible(part))
    : undefined;
  const render = (one: KeyedPart, isFolded = false) =>
    // A folded call keeps its element, for whoever selects it. Folded reasoning costs nothing.
    (!isFolded || one.part.type === "tool-call") && (
      <GuardedPart
        key={one.key}
        part={one.part}
        streaming={one === growing}
        own={own}
        sources={one.part.type === "text" ? sources : undefined}
      />
    );
  const children = editing ? (
    <Editor />
  ) : (
    <>
      {shown.map((one) =>
        "steps" in one ? (
          <Steps key={one.key} steps={one.steps} isRunning={one.steps.includes(growing!)} render={render} />
        ) : (
          render(one)
        ),
      )}
      {sources.length > 0 && <GuardedSources parts={sources} />}
    </>
  );
  const element = usePart("div", rest, ref, { part: "parts", children });
  return <DisplayContext.Provider value={display}>{element}</DisplayContext.Provider>;
});
