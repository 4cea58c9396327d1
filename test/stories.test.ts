import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { describeWith } from "./support/needs.ts";
import { findProgram } from "./support/programs.ts";

// The stories themselves run as the `stories` project, which is skipped if Chromium is missing.
describeWith("Chromium, for the stories", findProgram("chromium"), () => {
  test("Storybook builds, with a page for every part and hook", () => {
    const folder = mkdtempSync(join(tmpdir(), "octet-storybook-"));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const { VITEST: _, NODE_ENV: __, ...env } = process.env;
    execFileSync("node_modules/.bin/storybook", ["build", "--quiet", "--disable-telemetry", "-o", folder], {
      env,
      stdio: "pipe",
    });
    const { entries } = JSON.parse(readFileSync(`${folder}/index.json`, "utf8"));
    const names = Object.values(entries).map(({ name }) => name);
    expect(names.slice(0, 2)).toEqual(["Docs", "An agent’s run"]);
    expect(names).toEqual(
      expect.arrayContaining([
        "Chat",
        "Message",
        "Reasoning",
        "Tool",
        "Composer",
        "ChatList",
        "useAIStream",
        "useAIObject",
        "useChat",
        "useChatSelector",
        "useChatList",
      ]),
    );
  }, 180_000);
});
