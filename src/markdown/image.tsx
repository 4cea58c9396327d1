import { useState, type MouseEvent, type ReactNode } from "react";
import { getElementType, MARKDOWN_LABELS, type MarkdownOptions } from "./options.ts";
import { getHost, parseURL } from "./urls.ts";

type ImageProps = {
  src: string;
  alt: string;
  title?: string;
  options: MarkdownOptions;
  /** Loads the image without a click. Set it for an image that the user attached. */
  trusted?: boolean;
};

/** A relative URL has no host to show on the button, so this much of the URL is shown. */
const MAX_SHOWN_URL_LENGTH = 40;

/** Whether the browser can show the image without a request. */
function isLocalImage(url: URL): boolean {
  return url.protocol === "blob:" || /^data:image\//i.test(url.href);
}

function hasAllowedOrigin(src: string, url: URL, allowedOrigins: string[] | undefined): boolean {
  const isRelative = getHost(src) === "";
  if (isRelative || !allowedOrigins) return false;
  return allowedOrigins.some((origin) => parseURL(origin)?.origin === url.origin);
}

/**
 * An image that makes no request until the user clicks it, unless its origin is allowed. A prompt injection can make
 * a model put the conversation in an image's URL, and loading the image would send it to the attacker.
 */
export function GuardedImage({ src, alt, title, options, trusted }: ImageProps): ReactNode {
  const [approvedSrc, setApprovedSrc] = useState<string>();
  const url = parseURL(src);
  if (!url) return alt;
  const isRemote = url.protocol === "http:" || url.protocol === "https:";
  if (!isRemote && !isLocalImage(url)) return alt;

  const canLoad =
    !isRemote || trusted || approvedSrc === src || hasAllowedOrigin(src, url, options.allowedImageOrigins);
  if (canLoad) {
    const Image = getElementType("img", options.components);
    return <Image src={src} alt={alt} title={title} referrerPolicy="no-referrer" />;
  }

  function handleClick(event: MouseEvent): void {
    // The image may be inside a link, which this click must not follow.
    event.preventDefault();
    setApprovedSrc(src);
  }
  const getLabel = options.labels?.loadImage ?? MARKDOWN_LABELS.loadImage;
  const label = getLabel(getHost(src) || src.slice(0, MAX_SHOWN_URL_LENGTH));
  return (
    <button type="button" data-part="image-gate" onClick={handleClick}>
      {alt ? `${label}: ${alt}` : label}
    </button>
  );
}
