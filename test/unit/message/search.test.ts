import { expect, test } from "vitest";
import { getSearchWords, matchesSearch, paginateChats } from "../../../src/message/search.ts";

test.each([
  [" Straße ", "strasse"],
  ["ΟΔΟΣ", "οδοσ"],
  ["İzmir", "izmir"],
  ["ﬁle", "file"],
  ["**Crème**", "creme"],
  ["_snake_case_", "snake_case"],
  [`a${"😀".repeat(150)}`, `a${"😀".repeat(99)}`],
])("normalizes %j to %j", (query, expected) => {
  expect(getSearchWords(query)).toEqual([expected]);
});

test("searches the title and the text, and skips corrupt records", () => {
  const messages = [null, { message: {} }, { message: { parts: [null, { type: "text", text: "Lisbon" }] } }];
  expect(matchesSearch(["trip"], "Trip")).toBe(true);
  expect(matchesSearch(["lisb"], "Trip", messages)).toBe(true);
  expect(matchesSearch(["porto"], "Trip", messages)).toBe(false);
});

test("pages through chats with equal times without skipping or repeating one", () => {
  const chats = Object.entries({ a: 1, b: 1, c: 2 }).map(([id, updatedAt]) => ({ id, title: id, updatedAt }));
  const firstPage = paginateChats(chats, { limit: 2 });
  expect(firstPage.map(({ id }) => id)).toEqual(["c", "b"]);
  expect(paginateChats(chats, { after: firstPage[1] })).toEqual([{ id: "a", title: "a", updatedAt: 1 }]);
});
