export type PartialArg = {
  jsonPath?: string;
  stringValue?: string;
  numberValue?: number;
  boolValue?: boolean;
  nullValue?: unknown;
};

type Key = string | number;

function parsePath(path: string): Key[] {
  const steps = path.slice(1).matchAll(/\.([^.[]+)|\[(\d+)\]|\[(['"])(.*?)\3\]/g);
  return [...steps].map((step) => (step[2] ? Number(step[2]) : (step[1] ?? step[4]!)));
}

/** Rewrites Vertex's values-by-path, which come in document order, as JSON text that can stream. */
export function createPartialArgsWriter(): { add(arg: PartialArg): string; close(): string } {
  let path: Key[] = [];
  let inString = false;

  const closeTo = (depth: number) =>
    (inString ? '"' : "") +
    path
      .slice(depth)
      .map((key) => (typeof key === "number" ? "]" : "}"))
      .reverse()
      .join("");

  return {
    add(arg) {
      const next = parsePath(arg.jsonPath ?? "");
      const piece = arg.stringValue === undefined ? undefined : JSON.stringify(arg.stringValue).slice(1, -1);
      const fork = next.findIndex((key, depth) => key !== path[depth]);
      if (fork < 0) return inString ? (piece ?? "") : "";
      let text = path.length ? `${closeTo(fork + 1)},` : "{";
      next.slice(fork).forEach((key, depth) => {
        if (depth) text += typeof key === "number" ? "[" : "{";
        if (typeof key === "string") text += `${JSON.stringify(key)}:`;
      });
      path = next;
      inString = piece !== undefined;
      return text + (inString ? `"${piece}` : JSON.stringify(arg.numberValue ?? arg.boolValue ?? null));
    },
    close: () => (path.length ? closeTo(0) : "{}"),
  };
}
