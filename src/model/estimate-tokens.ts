const TOKENS_PER_FILE = 1000;
const FIRST_NON_ASCII_CODE = 0x80;
const FIRST_CJK_CODE = 0x2e80;

/**
 * Estimates the number of tokens in a string, or in the JSON of any other value. One token is four ASCII characters, two
 * characters of other alphabets, or one CJK character. A file in a data URL counts as 1,000 tokens.
 */
export function estimateTokens(value: unknown): number {
  if (typeof value === "string") return Math.ceil(estimateFractionalTokens(value));

  let fileCount = 0;
  const json: string | undefined = JSON.stringify(value, (key, field: unknown) => {
    const isFile = (key === "url" || key === "file_data") && typeof field === "string" && field.startsWith("data:");
    if (!isFile) return field;
    fileCount++;
    return "";
  });
  return Math.ceil(estimateFractionalTokens(json ?? "")) + fileCount * TOKENS_PER_FILE;
}

/** Estimates a string's tokens without rounding, so that the estimates of many short deltas can be summed. */
export function estimateFractionalTokens(text: string): number {
  let tokens = 0;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < FIRST_NON_ASCII_CODE) tokens += 0.25;
    else if (code < FIRST_CJK_CODE) tokens += 0.5;
    else tokens += 1;
  }
  return tokens;
}
