/** Whether two arrays have the same items in the same order, compared with `===`. */
export function haveSameItems(a: unknown[], b: unknown[]): boolean {
  return a.length === b.length && a.every((item, index) => item === b[index]);
}
