// The configuration of `npm run test:unit`: the tests that need no build, server, browser or downloaded data, as far as
// they fit in about 30 seconds on two cores. `npm test` does not use this file, and runs each of these tests once too.
import react from "@vitejs/plugin-react";
import { defineConfig } from "vitest/config";
import { sourceAliases } from "./scripts/source-aliases.ts";
import { DOM_OPTIONS, TEST_OPTIONS } from "./scripts/test-options.ts";

const NODE_TESTS = [
  "test/unit/**/*.test.ts",
  "test/chat/{attachments,conversation,file-fallback,races,tools}.test.ts",
  "test/integrations/mcp.test.ts",
  "test/message/*.test.ts",
  "test/middleware/{budget,combinations,context-window,with-schema}.test.ts",
  "test/model/{calling,options}.test.ts",
  "test/model/parsers/{errors,parsers}.test.ts",
  "test/protocol/*.test.ts",
  "test/server/{failures,fuzz,long-answer,resume}.test.ts",
  "test/tools/forged-history.test.ts",
];

const DOM_TESTS = [
  "test/components/*.test.tsx",
  "test/markdown/{content,departures}.test.tsx",
  "test/react/{use-ai-object,use-chat}.test.tsx",
];

export default defineConfig({
  plugins: [react()],
  resolve: { alias: sourceAliases },
  test: {
    ...TEST_OPTIONS,
    projects: [
      // These files share their workers, because starting one for each file takes several times as long as the tests.
      { extends: true, test: { name: "node", include: NODE_TESTS, isolate: false } },
      { extends: true, test: { name: "dom", include: DOM_TESTS, ...DOM_OPTIONS } },
    ],
  },
});
