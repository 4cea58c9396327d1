import { expect, test } from "vitest";
import { getOtherTabStatus } from "../../../src/chat/other-tab.ts";

const RUN = { streamId: "first", partCount: 0, revision: 5 };
const copy = (revision, status, streamId) => ({ revision, message: { status }, run: streamId && { streamId } });

test.each([
  ["there is no copy", undefined, undefined],
  ["the copy is no newer than the response", copy(5, "done"), undefined],
  ["the copy is still reading the same response", copy(9, "streaming", "first"), undefined],
  ["the copy is streaming with no request open", copy(9, "streaming"), "running tools"],
  ["the copy has started its next request", copy(9, "streaming", "second"), "done"],
  ["the copy has finished", copy(9, "done"), "done"],
])("gives the other tab's status when %s", (_, savedCopy, status) => {
  expect(getOtherTabStatus(savedCopy, RUN)).toBe(status);
});

test("gives no status for an answer that cannot be replayed", () => {
  expect(getOtherTabStatus(copy(9, "done"), undefined)).toBeUndefined();
});
