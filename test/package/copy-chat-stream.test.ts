import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, test } from "vitest";
import manifest from "../../package.json";
import { pack, run } from "../support/commands.ts";
import { typeCheck } from "../support/type-check.ts";

const APP_PACKAGES = ["react", "react-dom", "@types/react", "jsdom", "@testing-library/react"];

const app = mkdtempSync(join(tmpdir(), "octet-copy-"));
const installed = join(app, "node_modules/octet-chat");
const copied = join(app, "chat-stream");

beforeAll(async () => {
  mkdirSync(installed, { recursive: true });
  await run(app, "tar", "-xzf", await pack(app), "--strip-components=1", "-C", installed);
  // The app's other packages are linked from this repository, so that the test needs no registry.
  for (const name of [...APP_PACKAGES, ...Object.keys(manifest.dependencies)]) {
    const link = join(app, "node_modules", name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(resolve("node_modules", name), link, "junction");
  }
  writeFileSync(join(app, "package.json"), '{ "type": "module" }');

  // These are the steps that docs/guides/your-own-look.md gives.
  cpSync(join(installed, "src/components/chat-stream"), copied, { recursive: true });
  for (const name of readdirSync(copied)) {
    const source = readFileSync(join(copied, name), "utf8")
      .replaceAll('"../../entries/index.ts"', '"octet-chat"')
      .replaceAll('"../../entries/react.ts"', '"octet-chat/react"')
      .replaceAll(/(from "\.\/[\w-]+)\.tsx?"/g, '$1"');
    writeFileSync(join(copied, name), source);
  }
});
afterAll(() => rmSync(app, { recursive: true }));

test("a copy of ChatStream's source type-checks in an app", async () => {
  const options = { module: "preserve", types: [] };
  await expect(typeCheck(app, ["chat-stream/chat-stream.tsx"], options)).resolves.toBeUndefined();
});

test("a copy of ChatStream's source renders the same HTML as the original throughout a conversation", async () => {
  await build({
    entryPoints: [join(copied, "chat-stream.tsx")],
    outdir: join(app, "out"),
    bundle: true,
    packages: "external",
    format: "esm",
    jsx: "automatic",
  });
  cpSync("test/package/fixtures/copied-chat-stream.js", join(app, "main.js"));
  const { isSameComponent, original, copy } = JSON.parse(await run(app, process.execPath, "main.js"));
  expect(isSameComponent).toBe(false);
  expect(new Set(original).size).toBe(9);
  expect(copy).toEqual(original);
});
