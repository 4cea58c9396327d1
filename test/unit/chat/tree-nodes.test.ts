import { expect, test } from "vitest";
import { findLeaf, getAnchor, getNode } from "../../../src/chat/tree-nodes.ts";
import { createTree } from "../../../src/message/tree.ts";

test("finds no leaf in an empty tree, and throws for a missing node", () => {
  const tree = createTree(() => 0);
  expect(findLeaf(tree)).toBeUndefined();
  expect(() => getNode(tree, "a")).toThrow('The message "a" is not in this chat.');
});

test("anchors a message by its own id and those of its ancestors, newest first", () => {
  const tree = createTree(() => 0);
  tree.put({ message: { id: "q", role: "user", parts: [] }, parentId: null, createdAt: 1, revision: 1 });
  tree.put({ message: { id: "a", role: "assistant", parts: [] }, parentId: "q", createdAt: 2, revision: 1 });
  expect(getAnchor(tree, "a")).toEqual(["a", "q"]);
  expect(getAnchor(tree, null)).toEqual([]);
});
