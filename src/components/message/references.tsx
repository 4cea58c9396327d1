// The default views of a message's files and sources. A model may have chosen their URLs, so none is trusted.
import { useContext, type ReactNode } from "react";
import { GuardedImage } from "../../markdown/image.tsx";
import { getHost, getLinkProps } from "../../markdown/urls.ts";
import type { FilePart, Part } from "../../message/types.ts";
import { parseDataURL } from "../../utils/data-url.ts";
import { DisplayContext, useLabels } from "../display.ts";

/** Shows an image, or a link to any other file. An image that the user attached loads without asking first. */
export function FileView({ part, isFromUser }: { part: FilePart; isFromUser?: boolean }): ReactNode {
  const { url, mediaType, name } = part;
  const { markdown, labels } = useContext(DisplayContext);
  const title = name ?? labels.file;
  if (mediaType.startsWith("image/")) {
    return (
      <span data-part="image">
        <GuardedImage src={url} alt={title} options={markdown} trusted={isFromUser} />
      </span>
    );
  }

  // An inline file is offered as a download of plain bytes. Under its own type, it could open as a page with scripts.
  const inlineFile = parseDataURL(url);
  const linkProps = inlineFile
    ? { href: `data:application/octet-stream;base64,${inlineFile.base64}`, download: title }
    : getLinkProps(url);
  return (
    <a data-part="file" dir="auto" title={title} {...linkProps}>
      <span>{title}</span>
    </a>
  );
}

/** A numbered list of links to an answer's sources. */
export function Sources({ parts }: { parts: Extract<Part, { type: "source" }>[] }): ReactNode {
  const labels = useLabels();
  return (
    <ol data-part="sources" aria-label={labels.sources}>
      {parts.map(({ url, title }, index) => (
        <li key={index}>
          <a dir="auto" title={getHost(url)} {...getLinkProps(url)}>
            {title ?? (getHost(url) || url)}
          </a>
        </li>
      ))}
    </ol>
  );
}
