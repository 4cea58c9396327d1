import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { build } from "esbuild";
import { describe, expect, test } from "vitest";
import manifest from "../../package.json";
import { bundleSize, OUR_BUNDLES } from "../../scripts/bundle-size.js";
import released from "./exports.json";

const ENTRIES = Object.entries(manifest.exports).filter(([, target]) => target.default);

// What each entry may import from outside the package.
const REACT = ["react", "react/jsx-runtime"];
const MARKDOWN = [...REACT, "decode-named-character-reference"];
const OUTSIDE = {
  ".": ["chardet"],
  "./react": [...MARKDOWN, "chardet"],
  "./server": ["@cfworker/json-schema"],
  "./markdown": MARKDOWN,
  "./markdown/shiki": REACT,
  "./markdown/katex": REACT,
  "./redis": ["node:buffer", "node:crypto"],
  "./testing": ["msw"],
};

describe.each(ENTRIES)("%s", (name, { default: file, types }) => {
  test("has exactly the exports in exports.json, from which none may ever go", async () => {
    const values = Object.entries(await import(resolve(file))).flatMap(([key, value]) =>
      value[Symbol.toStringTag] === "Module" ? Object.keys(value).map((part) => `${key}.${part}`) : key,
    );
    const typeNames = [...readFileSync(types, "utf8").matchAll(/export (type )?{([^}]+)}/g)].flatMap(
      ([, allTypes, list]) =>
        list
          .split(",")
          .flatMap((item) =>
            item.trim() && (allTypes || item.includes("type ")) ? `type ${item.trim().split(" ").at(-1)}` : [],
          ),
    );
    expect([...values, ...typeNames].sort()).toEqual(released[name]);
  });

  test("imports only what it may, and says `use client` if that is React", async () => {
    const { metafile } = await build({
      entryPoints: [file],
      bundle: true,
      packages: "external",
      platform: "node",
      format: "esm",
      write: false,
      metafile: true,
    });
    const imported = Object.values(metafile.outputs)[0].imports.filter(({ kind }) => kind === "import-statement");
    expect(new Set(imported.map(({ path }) => path))).toEqual(new Set(OUTSIDE[name]));
    expect(readFileSync(file, "utf8").startsWith('"use client"')).toBe(!!OUTSIDE[name]?.includes("react"));
  });
});

test("no entry has gone", () => {
  expect(ENTRIES.map(([name]) => name)).toEqual(Object.keys(released));
  expect(existsSync(manifest.exports["./styles.css"])).toBe(true);
});

test("the Markdown parser is at most 9 KB", async () => {
  const size = await bundleSize(
    ["document", "inline"].map((file) => `export * from "./dist/markdown/parse/${file}.js";`).join(""),
  );
  expect([size > 1, size <= 9]).toEqual([true, true]);
});

test("serverStorage adds at most 2 KB to a page", async () => {
  const withStorage = await bundleSize(`${OUR_BUNDLES.ChatStream}; export { serverStorage } from "octet-chat"`);
  const added = withStorage - (await bundleSize(OUR_BUNDLES.ChatStream));
  expect([added > 0, added <= 2]).toEqual([true, true]);
});

test.each(["aiSDK", "agUI"])("%s is at most 4 KB, and brings nothing of the server", async (name) => {
  const added =
    (await bundleSize(`${OUR_BUNDLES.useChat}; ${OUR_BUNDLES[name]}`, ".", "all")) -
    (await bundleSize(OUR_BUNDLES.useChat, ".", "all"));
  expect([added > 1, added <= 4, (await bundleSize(OUR_BUNDLES[name])) <= 4]).toEqual([true, true, true]);
});

// A little above today's sizes, so that growth is a decision.
test.each(
  Object.entries({ createAIStreamClient: 3.2, useAIStream: 4.5, useChat: 13, ChatStream: 45, stylesheet: 6.2 }),
)("%s is at most %f KB", async (name, limit) => {
  const size = await bundleSize(OUR_BUNDLES[name]);
  expect(size).toBeGreaterThan(1);
  expect(size).toBeLessThanOrEqual(limit);
});
