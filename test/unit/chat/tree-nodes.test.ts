import { expect, test } from "vitest";
import { ensureAnswerNode, findLeaf, getNode, updateMessage } from "../../../src/chat/tree-nodes.ts";
import { createTree } from "../../../src/message/tree.ts";

test("finds no leaf in an empty tree, and throws for a missing node", () => {
  const tree = createTree(() => 0);
  expect(findLeaf(tree)).toBeUndefined();
  expect(() => getNode(tree, "a")).toThrow('The message "a" is not in this chat.');
});

test("does not replace an answer that already exists", () => {
  const tree = createTree(() => 0);
  ensureAnswerNode(tree, "a", null);
  updateMessage(tree, "a", { rating: "up" });
  ensureAnswerNode(tree, "a", null);
  expect(findLeaf(tree)).toMatchObject({ revision: 2, message: { id: "a", role: "assistant", rating: "up" } });
});
