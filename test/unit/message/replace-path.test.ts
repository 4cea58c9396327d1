import { expect, test } from "vitest";
import { replacePath } from "../../../src/message/replace-path.ts";
import { createTree } from "../../../src/message/tree.ts";

const message = (id, fields = {}) => ({ id, role: "user", parts: [], ...fields });

test("removes unlisted messages of the path, and keeps other versions and the queue", () => {
  const tree = createTree(() => 0);
  tree.update("a", { message: message("a") });
  tree.update("older", { message: message("older"), parentId: "a" });
  tree.update("child", { message: message("child"), parentId: "older" });
  tree.update("b", { message: message("b"), parentId: "a" });
  tree.update("queued", { message: message("queued"), queued: { answerId: "x" } });
  replacePath(tree, [message("b", { branch: { index: 1, count: 2 } })]);
  expect([...tree.nodes.keys()]).toEqual(["older", "child", "b", "queued"]);
  expect(tree.getVersionIds("b")).toEqual(["older", "b"]);
  expect(tree.nodes.get("b").message).toEqual(message("b"));
});

test("keeps the tree's copy of the running answer", () => {
  const tree = createTree(() => 0);
  const running = message("a");
  replacePath(tree, [running]);
  replacePath(tree, [message("a", { rating: "up" })], "a");
  expect(tree.nodes.get("a").message).toBe(running);
});
