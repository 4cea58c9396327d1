const BASE = "https://relative.invalid";

/** Reads an address as a browser would, which ignores tabs and line breaks in a scheme, and takes `\` for `/`. */
export function parseURL(address: string): URL | undefined {
  try {
    return new URL(address, BASE);
  } catch {
    return undefined;
  }
}

export function getHost(address: string): string {
  const url = parseURL(address);
  return url && url.origin !== BASE ? url.host : "";
}

/** The props of a link to `href`, or nothing if its scheme is not on the list. */
export function getLinkProps(href: string): { href: string; target?: string; rel?: string } | undefined {
  if (!/^(https?|mailto|tel):$/.test(parseURL(href)?.protocol ?? "")) return undefined;
  return getHost(href) ? { href, target: "_blank", rel: "noopener noreferrer" } : { href };
}
