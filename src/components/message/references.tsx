import { useContext, type ReactNode } from "react";
import { GuardedImage } from "../../markdown/image.tsx";
import { getHost, getLinkProps } from "../../markdown/urls.ts";
import { parseDataURL } from "../../utils/data-url.ts";
import type { FilePart } from "../../message/types.ts";
import { DisplayContext, useLabels, type PartOfType } from "../display.ts";

export function FileView({
  part: { url, mediaType, name },
  isFromUser,
}: {
  part: FilePart;
  isFromUser?: boolean;
}): ReactNode {
  const { markdown, labels } = useContext(DisplayContext);
  const title = name ?? labels.file;
  if (mediaType.startsWith("image/")) {
    return (
      <span data-part="image">
        <GuardedImage src={url} alt={title} options={markdown} trusted={isFromUser} />
      </span>
    );
  }
  // Never under its own type, which could be a page with scripts.
  const data = parseDataURL(url);
  const link = data
    ? { href: `data:application/octet-stream;base64,${data.base64}`, download: title }
    : getLinkProps(url);
  return (
    <a data-part="file" dir="auto" title={title} {...link}>
      <span>{title}</span>
    </a>
  );
}

export function Sources({ parts }: { parts: PartOfType<"source">[] }): ReactNode {
  return (
    <ol data-part="sources" aria-label={useLabels().sources}>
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
