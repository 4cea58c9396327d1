import { storybookTest } from "@storybook/addon-vitest/vitest-plugin";
import react from "@vitejs/plugin-react";
import { playwright } from "@vitest/browser-playwright";
import { defineConfig, type TestProjectConfiguration } from "vitest/config";
import { CHROMIUM_FLAGS } from "./scripts/chromium-flags.js";
import { sourceAliases } from "./scripts/source-aliases.ts";
import { DOM_OPTIONS, TEST_OPTIONS } from "./scripts/test-options.ts";
import { findProgram } from "./test/support/programs.ts";

Object.assign(process.env, {
  STORYBOOK_DISABLE_TELEMETRY: "1",
  NEXT_TELEMETRY_DISABLED: "1",
  DO_NOT_TRACK: "1",
  DENO_NO_UPDATE_CHECK: "1",
});

const executablePath = findProgram("chromium");

// Without Chromium, test/stories.test.ts says that these are skipped.
const stories: TestProjectConfiguration = {
  extends: true,
  plugins: [storybookTest({ configDir: ".storybook" })],
  test: {
    name: "stories",
    sequence: { groupOrder: 1 },
    fileParallelism: false,
    browser: {
      enabled: true,
      headless: true,
      screenshotFailures: false,
      provider: playwright({ launchOptions: { executablePath, args: CHROMIUM_FLAGS } }),
      instances: [{ browser: "chromium" }],
    },
  },
};

const exclude = ["**/node_modules/**"];

export default defineConfig({
  plugins: [react()],
  resolve: { alias: sourceAliases },
  optimizeDeps: {
    include: [
      "katex",
      "shiki/core",
      "shiki/langs",
      "shiki/engine/javascript",
      "@cfworker/json-schema",
      "chardet",
      "decode-named-character-reference",
      "axe-core",
    ],
  },
  test: {
    ...TEST_OPTIONS,
    projects: [
      { extends: true, test: { name: "unit", include: ["test/unit/**/*.test.ts"], exclude } },
      { extends: true, test: { name: "node", include: ["test/**/*.test.ts"], exclude: [...exclude, "test/unit/**"] } },
      { extends: true, test: { name: "dom", include: ["test/**/*.test.tsx"], exclude, ...DOM_OPTIONS } },
      ...(executablePath ? [stories] : []),
    ],
  },
});
