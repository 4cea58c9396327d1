import { useContext, type ReactNode } from "react";
import { renderInGroups } from "./groups.tsx";
import { getElementType, MARKDOWN_LABELS, MarkdownContext, type MarkdownOptions } from "./options.ts";
import { useCopy } from "./use-copy.ts";

type CodeBlockProps = {
  /** The code in groups of lines, so that the browser lays out only the last group again while the code streams. */
  chunks: string[];
  language: string;
};

/** Renders the element around one group of code lines. */
export function renderChunk(content: ReactNode, index: number): ReactNode {
  return (
    <span key={index} data-chunk="">
      {content}
    </span>
  );
}

function renderCode({ chunks, language }: CodeBlockProps, { components, highlight }: MarkdownOptions): ReactNode {
  if (highlight) return <highlight.Code chunks={chunks} language={language} />;
  // An app's own `code` component expects its children to be one string.
  if (components?.code) return chunks.join("");
  return renderInGroups(chunks, renderChunk, "span");
}

/** A code block, with a caption that shows its language and a copy button. */
export function CodeBlock(props: CodeBlockProps): ReactNode {
  const { chunks, language } = props;
  const options = useContext(MarkdownContext);
  const { components, labels } = options;
  const [copied, copy] = useCopy(labels?.copied ?? MARKDOWN_LABELS.copied);
  if (components?.codeBlock) return <components.codeBlock code={chunks.join("")} language={language} />;

  const { copyCode: copyLabel = MARKDOWN_LABELS.copyCode, copied: copiedLabel = MARKDOWN_LABELS.copied } = labels ?? {};
  const Pre = getElementType("pre", components);
  const Code = getElementType("code", components);
  return (
    <figure data-part="code" dir="ltr">
      <figcaption>
        <span>{language}</span>
        <button type="button" data-state={copied ? "copied" : "idle"} onClick={() => copy(chunks.join(""))}>
          {copied ? copiedLabel : copyLabel}
        </button>
      </figcaption>
      <Pre tabIndex={0}>
        <Code className={language ? `language-${language}` : undefined}>{renderCode(props, options)}</Code>
      </Pre>
    </figure>
  );
}
