/**
 * JSON with U+FFFD in place of each half of a surrogate pair that stands alone, as `slice` leaves of an emoji.
 * Some providers refuse a whole body for one.
 */
export function wellFormedJSON(value: unknown): string {
  const json = JSON.stringify(value);
  // JSON.stringify writes whole pairs as they are, and escapes only the halves.
  if (!json.includes("\\ud")) return json;
  return json.replace(/\\(?:\\|ud[89a-f][\da-f]{2})/g, (escape) => (escape === "\\\\" ? escape : "\ufffd"));
}
