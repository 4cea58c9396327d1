import { useState, type ReactNode } from "react";
import { elementFor, MARKDOWN_LABELS, type MarkdownOptions } from "./options.ts";
import { getHost, parseURL } from "./urls.ts";

type ImageProps = {
  src: string;
  alt: string;
  title?: string;
  options: MarkdownOptions;
  /** The user's own. */
  trusted?: boolean;
};

/** An image that causes no request until it is allowed: an address can carry the conversation to whoever wrote it. */
export function GuardedImage({ src, alt, title, options, trusted }: ImageProps): ReactNode {
  const [agreedTo, agree] = useState<string>();
  const url = parseURL(src);
  const remote = /^https?:$/.test(url?.protocol ?? "");
  if (!remote && !/^(data:image\/|blob:)/i.test(url?.href ?? "")) return alt;

  const listed =
    !!getHost(src) && options.allowedImageOrigins?.some((origin) => parseURL(origin)?.origin === url!.origin);
  if (remote && !trusted && !listed && agreedTo !== src) {
    const label = (options.labels?.loadImage ?? MARKDOWN_LABELS.loadImage)(getHost(src) || src.slice(0, 40));
    return (
      <button
        type="button"
        data-part="image-gate"
        onClick={(event) => {
          // It may sit inside a link.
          event.preventDefault();
          agree(src);
        }}
      >
        {alt ? `${label}: ${alt}` : label}
      </button>
    );
  }
  const Image = elementFor("img", options.components);
  return <Image src={src} alt={alt} title={title} referrerPolicy="no-referrer" />;
}
