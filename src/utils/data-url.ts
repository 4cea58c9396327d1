export function parseDataURL(url: string): { mediaType: string; base64: string } | undefined {
  const head = /^data:([^;,]*)(?:;[^,]*)?;base64,/.exec(url);
  return head ? { mediaType: head[1]!, base64: url.slice(head[0].length) } : undefined;
}
