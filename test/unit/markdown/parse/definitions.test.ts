import { expect, test } from "vitest";
import { DefinitionStore } from "../../../../src/markdown/parse/definitions.ts";

test("keeps the first definition of a link, and the identity of the snapshot", () => {
  const store = new DefinitionStore();
  store.defineLink("A", { href: "/first" });
  const snapshot = store.getSnapshot();
  store.defineLink("A", { href: "/second" });
  expect(store.getSnapshot()).toBe(snapshot);
  expect(snapshot.links.get("A")).toEqual({ href: "/first" });
});

test("keeps a store and its clone independent", () => {
  const store = new DefinitionStore();
  const clone = store.clone();
  clone.defineLink("A", { href: "/a" });
  store.defineFootnote("b");
  expect(store.getSnapshot().links.size).toBe(0);
  expect(clone.getSnapshot().footnotes.size).toBe(0);
});

test("numbers footnotes by first mention, or by a numeric label", () => {
  const store = new DefinitionStore();
  store.referToFootnote("b");
  store.referToFootnote("7");
  store.defineFootnote("b");
  store.referToFootnote("b");
  expect(Object.fromEntries(store.getSnapshot().footnotes)).toEqual({
    b: { number: 1, isDefined: true },
    7: { number: 7, isDefined: false },
  });
});
