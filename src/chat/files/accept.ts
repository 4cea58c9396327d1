// Implements the `accept` option, which has the syntax of the attribute in `<input type="file" accept>`.

const EXTENSION_OR_MEDIA_TYPE = /^\..|^[^/]+\/./;

// A file picker derives these types from the name. `File.type` may lack them, because it depends on the system.
const MEDIA_TYPES_BY_EXTENSION: Record<string, string> = {
  ".json": "application/json",
  ".csv": "text/csv",
  ".tsv": "text/tab-separated-values",
  ".md": "text/markdown",
  ".markdown": "text/markdown",
  ".xml": "application/xml",
  ".txt": "text/plain",
};

/** Splits `accept` into lower-case rules. As in a browser, anything but an extension or a media type is ignored. */
export function parseAccept(accept = ""): string[] {
  return accept
    .toLowerCase()
    .split(",")
    .map((rule) => stripParameters(rule).trim())
    .filter((rule) => EXTENSION_OR_MEDIA_TYPE.test(rule));
}

/** Whether any rule matches a file's name, one of its `mediaTypes`, or the type that its extension implies. */
export function matchesAccept(rules: string[], fileName: string, mediaTypes: string[]): boolean {
  const name = fileName.toLowerCase();
  const types = [...mediaTypes];
  for (const [extension, type] of Object.entries(MEDIA_TYPES_BY_EXTENSION)) {
    if (name.endsWith(extension)) types.push(type);
  }
  return rules.some((rule) => {
    if (rule.startsWith(".")) return name.endsWith(rule);
    if (rule === "*/*") return true;
    if (rule.endsWith("/*")) return types.some((type) => type.startsWith(rule.slice(0, -1)));
    return types.includes(rule);
  });
}

/** Turns `text/plain;charset=utf-8` into `text/plain`. */
export function stripParameters(mediaType: string): string {
  const end = mediaType.indexOf(";");
  return end === -1 ? mediaType : mediaType.slice(0, end);
}
