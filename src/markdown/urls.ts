// Checks the URLs that a model writes before they are rendered as links or images.

/** A placeholder origin that relative URLs are resolved against, so that they can be recognised. */
const RELATIVE_ORIGIN = "https://relative.invalid";
const ALLOWED_LINK_PROTOCOLS = new Set(["http:", "https:", "mailto:", "tel:"]);

/**
 * Parses an absolute or relative URL, or returns undefined if it is invalid. Checks must use this and not the raw
 * string, because a browser ignores tabs and line breaks in a scheme, and treats `\` as `/`.
 */
export function parseURL(address: string): URL | undefined {
  try {
    return new URL(address, RELATIVE_ORIGIN);
  } catch {
    return undefined;
  }
}

/** Returns the host of a URL, or "" if the URL is relative, is invalid or has no host. */
export function getHost(address: string): string {
  const url = parseURL(address);
  return url && url.origin !== RELATIVE_ORIGIN ? url.host : "";
}

/** Returns the props of a link, or undefined if its scheme is not allowed. A link with a host opens in a new tab. */
export function getLinkProps(href: string): { href: string; target?: string; rel?: string } | undefined {
  const url = parseURL(href);
  if (!url || !ALLOWED_LINK_PROTOCOLS.has(url.protocol)) return undefined;
  return getHost(href) ? { href, target: "_blank", rel: "noopener noreferrer" } : { href };
}
