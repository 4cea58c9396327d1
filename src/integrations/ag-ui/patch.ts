export type Operation = { op: string; path: string; from?: string; value?: unknown };

type Node = Record<string, unknown>;

const keysOf = (path = "") =>
  path
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));

function childOf(node: unknown, key: string): unknown {
  if (typeof node !== "object" || !Object.hasOwn(node!, key)) throw new Error();
  return (node as Node)[key];
}

/** Copies only what is on the way to the change. */
function changed(node: unknown, [key, ...rest]: string[], op: string, value?: unknown): unknown {
  if (key === undefined) return value;
  if (key === "__proto__" || !node || typeof node !== "object") throw new Error();
  const adds = op === "add" && !rest.length;
  const child = changed(adds ? undefined : childOf(node, key), rest, op, value);
  const removes = op === "remove" && !rest.length;
  if (!Array.isArray(node)) {
    const copy: Node = { ...node, [key]: child };
    if (removes) delete copy[key];
    return copy;
  }
  const index = key === "-" ? node.length : /^\d+$/.test(key) ? +key : NaN;
  if (!(index <= node.length)) throw new Error();
  return [...node.slice(0, index), ...(removes ? [] : [child]), ...node.slice(adds ? index : index + 1)];
}

function isSame(a: unknown, b: unknown): boolean {
  if (!a || !b || typeof a !== "object" || typeof b !== "object") return a === b;
  if (Array.isArray(a) !== Array.isArray(b)) return false;
  return Object.keys({ ...a, ...b }).every((key) => isSame((a as Node)[key], (b as Node)[key]));
}

/** RFC 6902. If one operation fails, the whole patch is dropped. */
export function patched(document: unknown, operations: Operation[]): unknown {
  try {
    return operations.reduce((node, { op, path, from, value }) => {
      const valueAt = (pointer?: string) => keysOf(pointer).reduce(childOf, node);
      if (op === "test" && isSame(valueAt(path), value)) return node;
      if (op === "move") return changed(changed(node, keysOf(from), "remove"), keysOf(path), "add", valueAt(from));
      if (op === "copy") return changed(node, keysOf(path), "add", valueAt(from));
      if (!/^(add|remove|replace)$/.test(op)) throw new Error("A test failed, or the operation is unknown.");
      return changed(node, keysOf(path), op, value);
    }, document);
  } catch {
    return document;
  }
}
