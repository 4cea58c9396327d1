import { expect, test } from "vitest";
import { describeReplacement } from "../../../src/message/replace-path.ts";
import { createTree } from "../../../src/message/tree.ts";

const createMessage = (id, fields = {}) => ({ id, role: "user", parts: [], ...fields });

function addNode(tree, id, parentId, queued?) {
  tree.put({ message: createMessage(id), parentId, queued, createdAt: tree.getNextCreatedAt(), revision: 1 });
}

test("removes unlisted messages of the path, and keeps other versions and the queue", () => {
  const tree = createTree(() => 0);
  addNode(tree, "a", null);
  addNode(tree, "older", "a");
  addNode(tree, "child", "older");
  addNode(tree, "b", "a");
  addNode(tree, "queued", "b", { answerId: "x" });
  expect(describeReplacement(tree, [createMessage("b", { branch: { index: 1, count: 2 } })])).toEqual({
    type: "setMessages",
    put: [
      { id: "older", parentId: null },
      { id: "b", parentId: null, message: createMessage("b"), base: { revision: 1 } },
    ],
    removed: [{ id: "a", base: { revision: 1 } }],
    leafId: "b",
  });
});

test("lists only the new message when the others are unchanged", () => {
  const tree = createTree(() => 0);
  addNode(tree, "a", null);
  const { put } = describeReplacement(tree, [...tree.view().messages, createMessage("b")]);
  expect(put).toEqual([{ id: "b", parentId: "a", message: createMessage("b") }]);
});

test("keeps the tree's copy of the running answer", () => {
  const tree = createTree(() => 0);
  addNode(tree, "a", null);
  const operation = describeReplacement(tree, [createMessage("a", { rating: "up" })], { runningId: "a" });
  expect(operation.put).toEqual([]);
  expect(operation.removed).toEqual([]);
});
