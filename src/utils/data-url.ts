// Matches `data:<media type>[;<parameters>];base64,` and captures the media type.
const BASE64_HEADER = /^data:([^;,]*)(?:;[^,]*)?;base64,/;

/** Splits a base64 data URL into its media type and its content. Returns `undefined` for any other URL. */
export function parseDataURL(url: string): { mediaType: string; base64: string } | undefined {
  const [header, mediaType] = BASE64_HEADER.exec(url) ?? [];
  if (header === undefined || mediaType === undefined) return undefined;
  return { mediaType, base64: url.slice(header.length) };
}
