/** Refuses a limit that no comparison would ever reach, such as the NaN of an unset variable. */
export function validateNumbers(caller: string, limits: Record<string, unknown>): void {
  for (const [option, value] of Object.entries(limits)) {
    if (value === undefined || value === null || !Number.isNaN(Number(value))) continue;
    throw new TypeError(`${caller}(): \`${option}\` must be a number.`);
  }
}
