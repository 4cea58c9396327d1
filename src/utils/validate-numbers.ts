/**
 * Throws if a numeric option of the function `caller` is set but is not a number. Every comparison with NaN is false,
 * so a limit such as `Number(process.env.UNSET)` would otherwise never apply.
 */
export function validateNumbers(caller: string, options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || value === null) continue;
    if (Number.isNaN(Number(value))) throw new TypeError(`${caller}(): \`${name}\` must be a number.`);
  }
}
