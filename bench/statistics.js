/** `fraction` is from 0 to 1: pass 0.99 for the 99th percentile. */
export const percentile = (values, fraction) => values.toSorted((a, b) => a - b)[Math.floor(values.length * fraction)];

export const median = (values) => percentile(values, 0.5);

/** Takes objects with the same numeric fields, and returns one object with the median of each field. */
export function medianByField(runs) {
  return Object.fromEntries(Object.keys(runs[0]).map((field) => [field, median(runs.map((run) => run[field]))]));
}

export const round = (value, decimals) => Number(value.toFixed(decimals));
