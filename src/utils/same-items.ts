/** Whether two lists hold the very same items, in order. */
export function haveSameItems(a: unknown[], b: unknown[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
