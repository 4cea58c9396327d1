/** Returns the first `length` UTF-16 units of a text, or one fewer so as not to cut a surrogate pair in half. */
export function truncateText(text: string, length: number): string {
  return text.length > length ? text.slice(0, length).replace(/[\ud800-\udbff]$/, "") : text;
}
