import { expect, test } from "vitest";
import { getSearchWords, matchesSearch, paginateChats } from "../../../src/message/search.ts";

test.each([
  [" Straße ", "strasse"],
  ["ΟΔΟΣ", "οδοσ"],
  ["İzmir", "izmir"],
  ["ﬁle", "file"],
  ["Café", "cafe"],
])("normalizes %j to %j", (query, expected) => {
  expect(getSearchWords(query)).toEqual([expected]);
});

test("searches the title and the text, and skips corrupt records", () => {
  const messages = [null, { message: {} }, { message: { parts: [{ type: "text", text: "Lisbon" }] } }];
  expect(matchesSearch(["trip"], "Trip")).toBe(true);
  expect(matchesSearch(["lisb"], "Trip", messages)).toBe(true);
  expect(matchesSearch(["porto"], "Trip", messages)).toBe(false);
});

test("searches the other parts of a message that has a corrupt part", () => {
  const messages = [{ message: { parts: [null, { type: "text", text: "Lisbon" }] } }];
  expect(matchesSearch(["lisb"], "Trip", messages)).toBe(true);
});

test("needs every word, in any order and across Markdown marks", () => {
  const messages = [{ message: { parts: [{ type: "text", text: "**Lis**bon in spring" }] } }];
  expect(matchesSearch(getSearchWords("spring trip lisbon"), "Trip", messages)).toBe(true);
  expect(matchesSearch(getSearchWords("spring porto"), "Trip", messages)).toBe(false);
});

test("pages through chats with equal times without skipping or repeating one", () => {
  const chats = Object.entries({ a: 1, b: 1, c: 2 }).map(([id, updatedAt]) => ({ id, title: id, updatedAt }));
  const firstPage = paginateChats(chats, { limit: 2 });
  expect(firstPage.map(({ id }) => id)).toEqual(["c", "b"]);
  expect(paginateChats(chats, { after: firstPage[1] })).toEqual([{ id: "a", title: "a", updatedAt: 1 }]);
});
