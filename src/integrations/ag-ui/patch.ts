/** One operation of a JSON Patch. `path` and `from` are JSON Pointers, such as `/items/0`. */
export type PatchOperation = { op: string; path: string; from?: string; value?: unknown };

type Change = { op: "add" | "replace"; value: unknown } | { op: "remove" };

function isContainer(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

function parsePointer(pointer = ""): string[] {
  const escapedKeys = pointer.split("/").slice(1);
  return escapedKeys.map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
}

function getChild(node: unknown, key: string): unknown {
  if (!isContainer(node) || !Object.hasOwn(node, key)) throw new Error("The path does not exist.");
  return node[key];
}

function getValue(document: unknown, pointer: string | undefined): unknown {
  return parsePointer(pointer).reduce(getChild, document);
}

/** In a pointer, `-` is the position after an array's last item. */
function parseIndex(key: string, array: unknown[]): number {
  if (key === "-") return array.length;
  if (!/^\d+$/.test(key) || Number(key) > array.length) throw new Error("The array index is invalid.");
  return Number(key);
}

/** Returns a shallow copy of an object or array in which one child is changed. */
function changeChild(node: Record<string, unknown>, key: string, change: Change): unknown {
  if (Array.isArray(node)) {
    const index = parseIndex(key, node);
    const copy: unknown[] = [...node];
    if (change.op === "remove") copy.splice(index, 1);
    else if (change.op === "add") copy.splice(index, 0, change.value);
    else copy[index] = change.value;
    return copy;
  }
  const copy = { ...node };
  if (change.op === "remove") delete copy[key];
  else copy[key] = change.value;
  return copy;
}

/** Returns `node` with a change at `path`. Only the objects and arrays along the path are copied. */
function applyChange(node: unknown, path: string[], change: Change): unknown {
  const [key, ...restOfPath] = path;
  if (key === undefined) return change.op === "remove" ? undefined : change.value;
  // Refusing `__proto__` prevents prototype pollution.
  if (key === "__proto__" || !isContainer(node)) throw new Error("The path is invalid.");

  if (restOfPath.length > 0) {
    const child = applyChange(getChild(node, key), restOfPath, change);
    return changeChild(node, key, { op: "replace", value: child });
  }
  if (change.op !== "add" && !Object.hasOwn(node, key)) throw new Error("The path does not exist.");
  return changeChild(node, key, change);
}

function isDeepEqual(a: unknown, b: unknown): boolean {
  if (!isContainer(a) || !isContainer(b)) return a === b;
  if (Array.isArray(a) !== Array.isArray(b)) return false;
  return Object.keys({ ...a, ...b }).every((key) => isDeepEqual(a[key], b[key]));
}

function applyOperation(document: unknown, { op, path, from, value }: PatchOperation): unknown {
  const targetPath = parsePointer(path);
  switch (op) {
    case "add":
    case "replace":
      return applyChange(document, targetPath, { op, value });
    case "remove":
      return applyChange(document, targetPath, { op });
    case "copy":
      return applyChange(document, targetPath, { op: "add", value: getValue(document, from) });
    case "move": {
      const withoutSource = applyChange(document, parsePointer(from), { op: "remove" });
      return applyChange(withoutSource, targetPath, { op: "add", value: getValue(document, from) });
    }
    case "test":
      if (!isDeepEqual(getValue(document, path), value)) throw new Error("The test failed.");
      return document;
    default:
      throw new Error("The operation is unknown.");
  }
}

/**
 * Applies a JSON Patch (RFC 6902), which is how an AG-UI agent updates its state and activities. `document` is never
 * mutated. If any operation fails, the whole patch is ignored and `document` is returned.
 */
export function applyPatch(document: unknown, operations: PatchOperation[]): unknown {
  try {
    return operations.reduce(applyOperation, document);
  } catch {
    return document;
  }
}
