const TOKENS_PER_FILE = 1000;

export function fractionalTokens(text: string): number {
  let tokens = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    tokens += code < 0x80 ? 0.25 : code < 0x2e80 ? 0.5 : 1;
  }
  return tokens;
}

/**
 * A rough token count for a text, or for the JSON of any value: four ASCII characters, two of other alphabets or one
 * CJK character to a token, and 1,000 tokens for a file in a data URL.
 */
export function estimateTokens(value: unknown): number {
  if (typeof value === "string") return Math.ceil(fractionalTokens(value));
  let files = 0;
  const json: string | undefined = JSON.stringify(value, (key, field: unknown) => {
    const isFile = (key === "url" || key === "file_data") && typeof field === "string" && field.startsWith("data:");
    if (isFile) files++;
    return isFile ? "" : field;
  });
  return Math.ceil(fractionalTokens(json ?? "")) + files * TOKENS_PER_FILE;
}
