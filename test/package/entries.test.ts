// Checks each entry point of the built package: what it exports, what it imports, and how large it is.
import { existsSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import manifest from "../../package.json";
import { measureBundle, OUR_BUNDLES } from "../../scripts/bundle-size.js";
import releasedExports from "../released/0.2.0-exports.json";
import publishedExports from "./exports.json";

const ENTRIES = Object.entries(manifest.exports).filter(([, target]) => target.default);

const REACT = ["react", "react/jsx-runtime"];
const MARKDOWN = [...REACT, "decode-named-character-reference"];

/** The other packages that each entry imports statically. */
const EXTERNAL_IMPORTS = {
  ".": ["chardet"],
  "./react": [...MARKDOWN, "chardet"],
  "./server": ["@cfworker/json-schema"],
  "./markdown": MARKDOWN,
  "./markdown/shiki": REACT,
  "./markdown/katex": REACT,
  "./redis": ["node:buffer", "node:crypto"],
  "./testing": ["msw"],
};

/** Lists a module's runtime exports. A namespace such as `Chat` is listed by its parts, such as `Chat.Root`. */
async function listValueExports(file) {
  const exported = await import(resolve(file));
  return Object.entries(exported).flatMap(([name, value]) => {
    const isNamespace = value[Symbol.toStringTag] === "Module";
    return isNamespace ? Object.keys(value).map((part) => `${name}.${part}`) : name;
  });
}

/** Lists the types that a declaration file exports, also through `export type *`. */
function listTypeExports(file) {
  const source = readFileSync(file, "utf8");
  const names = [];
  for (const [, typeKeyword, list] of source.matchAll(/export (type )?{([^}]+)}/g)) {
    for (const item of list.split(",")) {
      const specifier = item.trim();
      const isType = Boolean(typeKeyword) || specifier.includes("type ");
      if (specifier && isType) names.push(specifier.split(" ").at(-1));
    }
  }
  for (const [, path] of source.matchAll(/export type \* from "(.+)\.[jt]s"/g)) {
    names.push(...listTypeExports(resolve(dirname(file), `${path}.d.ts`)));
  }
  return names;
}

/** Lists an entry's exports in sorted order. One that is only a type is listed as `type Name`. */
async function listExports({ default: file, types }) {
  const values = await listValueExports(file);
  const typeNames = new Set(listTypeExports(types).filter((name) => !values.includes(name)));
  return [...values, ...[...typeNames].map((name) => `type ${name}`)].sort();
}

describe.each(ENTRIES)("%s", (name, target) => {
  const file = target.default;

  test("exports exactly what exports.json lists", async () => {
    expect(await listExports(target)).toEqual(publishedExports[name]);
  });

  test("still has every export of version 0.2.0", async () => {
    const exported = await listExports(target);
    const missing = (releasedExports[name] ?? []).filter((exportName) => !exported.includes(exportName));
    expect(missing).toEqual([]);
  });

  test("imports only the expected packages, and starts with `use client` if it imports React", async () => {
    const { metafile } = await build({
      entryPoints: [file],
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      write: false,
      metafile: true,
    });
    const expected = new Set(EXTERNAL_IMPORTS[name]);
    const imported = Object.values(metafile.outputs)[0].imports.filter(({ kind }) => kind === "import-statement");
    expect(new Set(imported.map(({ path }) => path))).toEqual(expected);
    expect(readFileSync(file, "utf8").startsWith('"use client"')).toBe(expected.has("react"));
  });
});

test("keeps every published entry point", () => {
  expect(ENTRIES.map(([name]) => name)).toEqual(Object.keys(publishedExports));
  expect(Object.keys(publishedExports)).toEqual(expect.arrayContaining(Object.keys(releasedExports)));
  expect(existsSync(manifest.exports["./styles.css"])).toBe(true);
});

// The lower bounds catch a measurement that has stopped counting anything.
describe("size by the end of the first answer", () => {
  const BUDGETS_KB = {
    createAIStreamClient: 6,
    useAIStream: 12,
    useChat: 35,
    ChatStream: 83,
    aiSDK: 9,
    agUI: 9,
    stylesheet: 10,
  };

  /** How many KB a page that already has `base` fetches in addition when it also uses `extra`. */
  async function measureAddedSize(base, extra) {
    const combined = await measureBundle({ source: base.source + extra.source, isFetched: extra.isFetched });
    return combined - (await measureBundle(base));
  }

  test.each(Object.entries(BUDGETS_KB))("%s is at most %f KB", async (name, budget) => {
    const size = await measureBundle(OUR_BUNDLES[name]);
    expect(size).toBeGreaterThan(1);
    expect(size).toBeLessThanOrEqual(budget);
  });

  test("serverStorage adds at most 15 KB to ChatStream", async () => {
    const added = await measureAddedSize(OUR_BUNDLES.ChatStream, {
      source: 'export { serverStorage } from "octet-chat";',
      // Counting all lazily imported persistence code gives an upper bound.
      isFetched: (path) => path.includes("/persistence/"),
    });
    expect(added).toBeGreaterThan(0);
    expect(added).toBeLessThanOrEqual(15);
  });

  test.each(["aiSDK", "agUI"])("%s adds at most 8 KB to useChat, so it brings in no server code", async (name) => {
    const added = await measureAddedSize(OUR_BUNDLES.useChat, OUR_BUNDLES[name]);
    expect(added).toBeGreaterThan(1);
    expect(added).toBeLessThanOrEqual(8);
  });
});
