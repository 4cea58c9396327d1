// Renders one part of a message (text, reasoning, a tool call, a file or data) with the app's component or the default.
import { memo, useContext, type ComponentType, type ReactNode } from "react";
import { ErrorBoundary } from "../../markdown/boundary.tsx";
import { Markdown } from "../../markdown/markdown.tsx";
import type { Source } from "../../markdown/options.ts";
import type { LeftOut, Part } from "../../message/types.ts";
import { getChatOptions } from "../../react/chat-options.ts";
import { ChatContext } from "../contexts.ts";
import { DisplayContext, getOwnValue, useLabels } from "../display.ts";
import { Root as ReasoningRoot } from "../reasoning.tsx";
import { Root as ToolRoot } from "../tool/root.tsx";
import type { ToolProps } from "../tool/types.ts";
import { FileView, Sources } from "./references.tsx";
import { useSmoothText } from "./smooth-text.ts";

type PartViewProps = {
  part: Part;
  /** This part is still growing. */
  streaming: boolean;
  /** The user wrote it. Its text is then not Markdown, and its images load without a click. */
  isFromUser?: boolean;
  /** The answer's sources, which citations in its text link to. */
  sources?: Source[] | undefined;
};

type AnswerTextProps = Pick<PartViewProps, "streaming" | "sources"> & { text: string };

function AnswerText({ text, streaming, sources }: AnswerTextProps): ReactNode {
  const chat = useContext(ChatContext);
  const { markdown } = useContext(DisplayContext);
  const throttleMs = chat && getChatOptions(chat.store).throttleMs;
  const visibleText = useSmoothText(text, streaming && Boolean(chat?.smooth), throttleMs);
  return <Markdown {...markdown} streaming={streaming} sources={sources} text={visibleText} />;
}

function PartContent({ part, streaming, isFromUser, sources }: PartViewProps): ReactNode {
  const { components } = useContext(DisplayContext);
  const chat = useContext(ChatContext);
  const { Text, Reasoning = ReasoningRoot, Tool = ToolRoot, File } = components;
  switch (part.type) {
    case "text":
      if (Text) return <Text part={part} streaming={streaming} />;
      if (!isFromUser) return <AnswerText text={part.text} streaming={streaming} sources={sources} />;
      return (
        <p data-part="text" dir="auto">
          {part.text}
        </p>
      );
    case "reasoning":
      return <Reasoning part={part} streaming={streaming} />;
    case "tool-call": {
      const CustomTool = getOwnValue(components.tools, part.name) as ComponentType<ToolProps> | undefined;
      if (!CustomTool) return <Tool part={part} />;
      const respond = (result: unknown): void => {
        void chat?.store.respondToTool(part.id, result);
      };
      return <CustomTool part={part} respond={respond} />;
    }
    case "file":
      return File ? <File part={part} /> : <FileView part={part} isFromUser={isFromUser} />;
    case "data": {
      const Data = getOwnValue(components.data, part.name) as ComponentType<{ data: unknown }> | undefined;
      return Data ? <Data data={part.data} /> : null;
    }
    default:
      return null;
  }
}

function BrokenPartNotice(): ReactNode {
  return <p data-part="notice">{useLabels().brokenPart}</p>;
}

/** Says that a file is not sent to the model, and why. */
function LeftOutNotice({ reason }: { reason: LeftOut }): ReactNode {
  const labels = useLabels();
  return <p data-part="notice">{reason === "refused" ? labels.fileRefused : labels.fileTooLarge}</p>;
}

/** One part of a message. If its component throws, a notice replaces it and the rest of the chat keeps working. */
export const PartView: ComponentType<PartViewProps> = memo(function PartView(props: PartViewProps) {
  const { part } = props;
  return (
    <ErrorBoundary attempt={part} fallback={<BrokenPartNotice />}>
      <PartContent {...props} />
      {"leftOut" in part && part.leftOut && <LeftOutNotice reason={part.leftOut} />}
    </ErrorBoundary>
  );
});

type SourcesViewProps = { parts: Extract<Part, { type: "source" }>[] };

/** All the sources of a message as one list, in an error boundary of its own. */
export const SourcesView: ComponentType<SourcesViewProps> = memo(function SourcesView({ parts }: SourcesViewProps) {
  const { Sources: List = Sources } = useContext(DisplayContext).components;
  return (
    <ErrorBoundary attempt={parts.length} fallback={<BrokenPartNotice />}>
      <List parts={parts} />
    </ErrorBoundary>
  );
});
