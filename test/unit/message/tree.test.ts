import { expect, test } from "vitest";
import { createTree } from "../../../src/message/tree.ts";

function createTreeWith(parentIds) {
  const tree = createTree(() => 0);
  for (const [id, parentId] of Object.entries(parentIds)) {
    tree.update(id, { message: { id, role: "user", parts: [] }, parentId });
  }
  return tree;
}

test("shows the newest version until another is selected", () => {
  const tree = createTreeWith({ question: null, first: "question", next: "first", second: "question" });
  expect(tree.layout().path).toEqual(["question", "second"]);
  expect(tree.view().messages[1].branch).toEqual({ index: 1, count: 2 });
  tree.show("first");
  expect(tree.layout().path).toEqual(["question", "first", "next"]);
});

test("treats a message whose parent is missing as a root", () => {
  expect(createTreeWith({ orphan: "gone" }).leafId()).toBe("orphan");
});

test("does not hang on parents that form a cycle", () => {
  const tree = createTreeWith({ a: "b", b: "a" });
  tree.show("a");
  expect(tree.layout().path).toEqual([]);
});

test("shows a streaming message as stopped unless it is running", () => {
  const tree = createTreeWith({});
  tree.update("a", { message: { id: "a", role: "assistant", parts: [], status: "streaming" } });
  expect(tree.view("a").messages[0].status).toBe("streaming");
  expect(tree.view().messages[0].status).toBe("stopped");
});

test("keeps the identity of unchanged messages and lists", () => {
  const tree = createTreeWith({ a: null, b: "a" });
  const before = tree.view();
  expect(tree.view().messages).toBe(before.messages);
  tree.update("b", { message: { ...before.messages[1], rating: "up" } });
  expect(tree.view().messages[0]).toBe(before.messages[0]);
  expect(tree.view().messages[1].rating).toBe("up");
  expect(before.messages[1].rating).toBeUndefined();
});

test("continues the revisions of a message that is removed and added again", () => {
  const tree = createTreeWith({ a: null });
  const { message } = tree.nodes.get("a");
  tree.remove("a");
  tree.update("a", { message });
  expect(tree.nodes.get("a").revision).toBe(2);
});
