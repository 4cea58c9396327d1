import { expect, test } from "vitest";
import { OpenBlocks } from "../../../../src/markdown/parse/open-blocks.ts";
import { readLine } from "../../../../src/markdown/parse/read-line.ts";

test("is not affected by lines that its clone reads", () => {
  const state = new OpenBlocks(false);
  readLine(state, "> ```");
  readLine(state, "> a");
  const clone = state.clone();
  readLine(clone, "> b");
  expect(clone.closeAll()).toMatchObject([{ type: "quote", blocks: [{ chunks: ["a\nb"] }] }]);
  expect(state.closeAll()).toMatchObject([{ type: "quote", blocks: [{ chunks: ["a"] }] }]);
});
