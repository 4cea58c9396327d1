import fc from "fast-check";
import { expect, test } from "vitest";
import { createTree } from "../../../src/message/tree.ts";

function addMessage(tree, message, parentId = null) {
  tree.put({ message, parentId, createdAt: tree.getNextCreatedAt(), revision: 1 });
}

function createTreeWith(parentIds) {
  const tree = createTree(() => 0);
  for (const [id, parentId] of Object.entries(parentIds)) addMessage(tree, { id, role: "user", parts: [] }, parentId);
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
  const tree = createTreeWith({ orphan: "gone" });
  expect(tree.leafId()).toBe("orphan");
  expect(tree.getParentId("orphan")).toBeNull();
});

test("does not hang on parents that form a cycle", () => {
  const tree = createTreeWith({ a: "b", b: "a" });
  tree.show("a");
  expect(tree.layout().path).toEqual([]);
});

test("shows a streaming message as stopped unless it is running", () => {
  const tree = createTreeWith({});
  addMessage(tree, { id: "a", role: "assistant", parts: [], status: "streaming" });
  expect(tree.view("a").messages[0].status).toBe("streaming");
  expect(tree.view().messages[0].status).toBe("stopped");
});

test("keeps the identity of unchanged messages and lists", () => {
  const tree = createTreeWith({ a: null, b: "a" });
  const before = tree.view();
  expect(tree.view().messages).toBe(before.messages);
  tree.put({ ...tree.nodes.get("b"), message: { ...before.messages[1], rating: "up" } });
  expect(tree.view().messages[0]).toBe(before.messages[0]);
  expect(tree.view().messages[1].rating).toBe("up");
  expect(before.messages[1].rating).toBeUndefined();
});

test("lists the versions of a message, oldest first", () => {
  const tree = createTreeWith({ question: null, first: "question", second: "question" });
  expect(tree.getVersionIds("second")).toEqual(["first", "second"]);
  expect(tree.getVersionIds("question")).toEqual(["question"]);
});

test("finds the end of a branch, whether or not it is visible", () => {
  const tree = createTreeWith({ question: null, first: "question", next: "first", second: "question" });
  expect(tree.findBranchEnd(null)).toBe("second");
  expect(tree.findBranchEnd("first")).toBe("next");
  expect(createTreeWith({}).findBranchEnd(null)).toBeNull();
});

test("sorts a new message last even if the clock is behind", () => {
  const tree = createTree(() => 100);
  expect(tree.getNextCreatedAt()).toBe(100);
  tree.adopt("a", { message: { id: "a", role: "user", parts: [] }, parentId: null, createdAt: 500, revision: 1 });
  expect(tree.getNextCreatedAt()).toBe(501);
});

test("gives the same view whether or not it was viewed between the changes", () => {
  const id = fc.constantFrom("a", "b", "c", "d", "e", "f");
  const change = fc.record({
    action: fc.constantFrom("append", "append", "queue", "move", "remove", "show"),
    id,
    parentId: fc.option(id),
    runningId: fc.option(id, { nil: undefined }),
  });

  function apply(tree, { action, id, parentId }, createdAt, leafId) {
    const message = { id, role: "assistant", parts: [], status: "streaming" };
    if (action === "show") tree.show(id);
    else if (action === "remove") tree.remove(id);
    else if (action === "queue") tree.put({ message, parentId, createdAt, revision: 1, queued: { answerId: "next" } });
    else tree.put({ message, parentId: action === "append" ? leafId : parentId, createdAt, revision: 1 });
  }

  const property = fc.property(fc.array(change, { minLength: 1, maxLength: 12 }), (changes) => {
    const viewed = createTree(() => 0);
    const unviewed = createTree(() => 0);
    for (const [index, next] of changes.entries()) {
      const leafId = viewed.leafId();
      const createdAt = viewed.nodes.get(next.id)?.createdAt ?? index;
      for (const tree of [viewed, unviewed]) apply(tree, next, createdAt, leafId);
      viewed.view(next.runningId);
    }
    expect(viewed.view("a")).toEqual(unviewed.view("a"));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
