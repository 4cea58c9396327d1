import { act, fireEvent, render, renderHook, screen } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { memoryStorage, serverStorage } from "octet-chat";
import { ChatStream, useChatList } from "octet-chat/react";
import { scriptedModel } from "octet-chat/server";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { message } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";

async function withManyChats(storage) {
  for (let n = 0; n < 120; n++) {
    const messages = [
      { message: message("q", "user", `Chat ${n}`), parentId: null },
      { message: message("a", "assistant", `Reply ${n}.`), parentId: "q" },
    ];
    await storage.save({
      version: 1,
      id: `${n}`,
      title: `Chat ${n}`,
      updatedAt: n,
      leafId: "a",
      removed: [],
      messages: messages.map((saved) => ({ ...saved, revision: 1, createdAt: 1 })),
    });
  }
  return storage;
}

const ignoringQuery = (inner) => ({ ...inner, list: () => inner.list() });
const titles = () => [...document.querySelectorAll("[data-part=open-chat]")].map(({ textContent }) => textContent);

describe.each([
  ["memoryStorage", memoryStorage, 12],
  ["serverStorage", () => historyApp("A").storage(), 12],
  ["a storage that ignores the query", () => ignoringQuery(memoryStorage()), 0],
])("useChatList on %s", (_, make, foundByText) => {
  test("pages, searches and renames", async () => {
    const storage = await withManyChats(make());
    const { result, rerender } = renderHook((search) => useChatList(storage, { search }), { initialProps: "" });
    const state = () => ({
      count: new Set(result.current.chats.map(({ id }) => id)).size,
      hasMore: result.current.hasMore,
    });
    await expect.poll(state).toEqual({ count: 50, hasMore: true });
    await act(() => Promise.all([result.current.loadMore(), result.current.loadMore()]));
    expect(state()).toEqual({ count: 100, hasMore: true });
    await act(() => result.current.loadMore());
    await act(() => result.current.renameChat("3", "Grüße"));
    expect(state()).toEqual({ count: 120, hasMore: false });
    for (const [search, count] of [
      ["CHAT 11", 11],
      ["reply 7.", foundByText],
      ["GRÜSSE", 1],
      ["", 50],
    ]) {
      rerender(search);
      await expect.poll(() => state().count).toBe(count);
    }
  });
});

test("useChatList returns every chat to a caller that does not use paging", async () => {
  const storage = await withManyChats(memoryStorage());
  const all = renderHook(() => useChatList(storage).chats);
  const paged = renderHook(() => ({ ...useChatList(storage) }));
  await expect.poll(() => all.result.current.length).toBe(120);
  await expect.poll(() => paged.result.current.chats.length).toBe(50);
});

test("ChatStream with an inline serverStorage lists, titles, rates, renames, searches, refetches and deletes", async () => {
  const app = historyApp("An answer", { title: scriptedModel("A title") });
  const onRate = vi.fn();
  const page = () => (
    <ChatStream {...app.routeFor()} storage={serverStorage(app.routeFor())} onRate={onRate} chatList />
  );
  const { rerender } = render(page());
  await userEvent.type(await screen.findByRole("textbox", { name: "Message" }), "Hello{Enter}");
  rerender(page());
  await expect.poll(titles).toEqual(["A title"]);
  const [{ id }] = await app.store.list(app.user);

  await userEvent.click(screen.getByRole("button", { name: "Bad answer" }));
  await expect.poll(async () => (await app.stored(id))[1].rating).toBe("down");
  await userEvent.click(screen.getByRole("button", { name: "Bad answer", pressed: true }));
  await expect.poll(async () => (await app.stored(id))[1].rating).toBeUndefined();
  expect(onRate.mock.calls.map(([{ rating }]) => rating)).toEqual(["down", undefined]);

  await userEvent.click(screen.getByRole("button", { name: "Rename “A title”" }));
  await userEvent.keyboard("Mine{Enter}");
  expect(await screen.findByRole("button", { name: "Rename “Mine”" })).toBe(document.activeElement);

  await app.store.write(app.user, "other", {
    stamp: "s",
    put: [],
    remove: [],
    head: { version: 1, title: "From the phone", updatedAt: 1 },
  });
  fireEvent(document, new Event("visibilitychange"));
  await expect.poll(titles).toEqual(["Mine", "From the phone"]);
  await userEvent.type(screen.getByRole("searchbox"), "AN ANSWER");
  await expect.poll(titles).toEqual(["Mine"]);

  vi.stubGlobal("confirm", vi.fn().mockReturnValueOnce(false).mockReturnValue(true));
  await userEvent.click(screen.getByRole("button", { name: "Delete “Mine”" }));
  expect(await app.stored(id)).toHaveLength(2);
  await userEvent.click(screen.getByRole("button", { name: "Delete “Mine”" }));
  await screen.findByText("No chats found.");
  expect(await app.stored(id)).toBeUndefined();
});

test("loading more during a deletion does not bring the chat back into the list", async () => {
  const inner = await withManyChats(memoryStorage());
  // Each listing is read at once, and delivered 50 ms later.
  async function list(query) {
    const chats = await inner.list(query);
    await new Promise((resolve) => setTimeout(resolve, 50));
    return chats;
  }
  const storage = { ...inner, list };
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { result } = renderHook(() => useChatList(storage, {}));
  await act(() => vi.advanceTimersByTimeAsync(1000));
  expect(result.current.hasMore).toBe(true);
  await act(async () => {
    const deleting = result.current.deleteChat("119");
    await vi.advanceTimersByTimeAsync(20);
    const loading = result.current.loadMore();
    await vi.advanceTimersByTimeAsync(1000);
    await Promise.all([deleting, loading]);
  });
  expect(result.current.chats[0].id).toBe("118");
  expect(result.current.chats).toHaveLength(100);
});
