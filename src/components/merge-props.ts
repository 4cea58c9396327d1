export type Props = Record<string, unknown>;

function mergeProp(name: string, base: unknown, override: unknown): unknown {
  if (!base) return override;
  if (name === "className") return `${base as string} ${override as string}`;
  if (name === "style") return { ...base, ...(override as object) };
  if (typeof base !== "function" || typeof override !== "function") return override;
  return (event: Event) => {
    override(event);
    if (!event.defaultPrevented) base(event);
  };
}

/**
 * Merges an app's props over those of a headless part. Classes and styles are combined, and `undefined` is ignored. Of
 * two event handlers, the app's runs first, and can call `preventDefault` to skip the part's.
 */
export function mergeProps(baseProps: Props, overrides: Props): Props {
  const merged = { ...baseProps };
  for (const [name, value] of Object.entries(overrides)) {
    if (value !== undefined) merged[name] = mergeProp(name, baseProps[name], value);
  }
  return merged;
}
