import { useContext, type ReactNode } from "react";
import { renderInGroups } from "./groups.tsx";
import { elementFor, MARKDOWN_LABELS, MarkdownContext } from "./options.ts";
import { useCopy } from "./use-copy.ts";

export function renderChunk(content: ReactNode, index: number): ReactNode {
  return (
    <span key={index} data-chunk="">
      {content}
    </span>
  );
}

export function CodeBlock({ chunks, language }: { chunks: string[]; language: string }): ReactNode {
  const { components, highlight, labels } = useContext(MarkdownContext);
  const [copied, copy] = useCopy(labels?.copied ?? MARKDOWN_LABELS.copied);
  if (components?.codeBlock) return <components.codeBlock code={chunks.join("")} language={language} />;

  const { copyCode = MARKDOWN_LABELS.copyCode, copied: copiedLabel = MARKDOWN_LABELS.copied } = labels ?? {};
  const Pre = elementFor("pre", components);
  const Code = elementFor("code", components);
  return (
    <figure data-part="code" dir="ltr">
      <figcaption>
        <span>{language}</span>
        <button type="button" data-state={copied ? "copied" : "idle"} onClick={() => copy(chunks.join(""))}>
          {copied ? copiedLabel : copyCode}
        </button>
      </figcaption>
      <Pre tabIndex={0}>
        <Code className={language ? `language-${language}` : undefined}>
          {highlight ? (
            <highlight.Code chunks={chunks} language={language} />
          ) : components?.code ? (
            chunks.join("")
          ) : (
            renderInGroups(chunks, renderChunk, "span")
          )}
        </Code>
      </Pre>
    </figure>
  );
}
