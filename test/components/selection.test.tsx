// Which chat is on screen, and what the list beside it says.
import { act, fireEvent, render, renderHook, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { createChat, memoryStorage, serverStorage } from "octet-chat";
import { ChatStream, useChatList, useSelectedChat } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { StrictMode } from "react";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { all, input, press, renderChatStream, rows, say, shows } from "../support/chat-stream.tsx";
import { connectTo, message, scriptedChat } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";

const UUID = /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/;
const titles = () => all("open-chat").map(({ textContent }) => textContent);
const refuse = () => Promise.reject(new Error("Offline"));

/** Returns a storage with one answered chat for each id, oldest first. Each question is its chat's id. */
async function storageWith(...ids) {
  const storage = memoryStorage();
  for (const id of ids) await scriptedChat([{ delay: 2 }, "A"], { storage, id }).chat.sendMessage(id);
  return storage;
}

function holdList(inner) {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  const storage = { ...inner, list: (query) => released.then(() => inner.list(query)) };
  return { storage, release: () => act(async () => release()) };
}

describe("the chat on screen", () => {
  test("is a new one with a UUID if none is stored", async () => {
    const storage = memoryStorage();
    const { result } = renderHook(() => useSelectedChat({ storage }), { wrapper: StrictMode });
    await waitFor(() => expect(result.current.loading).toBe(false));
    expect(result.current.id).toMatch(UUID);
  });

  test("can be one that was stored as default", async () => {
    renderChatStream("A", { storage: await storageWith("default"), chatList: true });
    await shows("default", "A");
  });

  test("is shown as loading, and not as empty, until the list has loaded", async () => {
    const { storage, release } = holdList(await storageWith("old"));
    renderChatStream("A", { storage, chatList: true });
    await act(() => storage.load("old"));
    expect(all("loading")).toHaveLength(1);
    expect(all("empty")).toEqual([]);
    await release();
    await shows("old", "A");
  });

  test("stays if a message is sent before the list has loaded", async () => {
    const { storage, release } = holdList(await storageWith("default"));
    renderChatStream("B", { storage, chatList: true });
    await say("Early");
    await shows("Early", "B");
    await scriptedChat("A", { storage, id: "newer" }).chat.sendMessage("newer");
    await release();
    await expect.poll(titles).toHaveLength(3);
    expect(rows()).toEqual(["Early", "B"]);
  });

  test("stays if the user types before the list has loaded", async () => {
    const { storage, release } = holdList(await storageWith("old"));
    renderChatStream("B", { storage, chatList: true });
    await userEvent.type(input(), "Early");
    await release();
    await screen.findByText("How can I help?");
    expect(input().value).toBe("Early");
  });

  test("is the last one after a remount, unless the app asks for another `id`", async () => {
    const storage = { ...memoryStorage(), name: "remount" };
    const open = (id) => renderHook(() => useSelectedChat({ storage, id }));
    const first = open("linked");
    act(() => first.result.current.select("chosen"));
    first.unmount();
    expect(open("linked").result.current.id).toBe("chosen");
    expect(open("another link").result.current.id).toBe("another link");
  });

  test("is the app's store, whose storage is listed", async () => {
    const chat = createChat({ ...connectTo(scriptedModel("A")), storage: await storageWith("one", "two"), id: "one" });
    const onIdChange = vi.fn();
    render(<ChatStream chat={chat} chatList onIdChange={onIdChange} />);
    await press("two");
    expect(onIdChange).toHaveBeenCalledExactlyOnceWith("two");
    expect(screen.getByRole("button", { current: true }).textContent).toBe("one");
  });

  test("does not get the initialMessages of the chat that was deleted", async () => {
    vi.stubGlobal("confirm", () => true);
    const storage = memoryStorage();
    const initialMessages = [message("q", "user", "Secret"), message("a", "assistant", "Noted")];
    renderChatStream("A", { storage, id: "first", initialMessages, chatList: true });
    await say("More");
    await press("Delete “Secret”");
    await screen.findByText("How can I help?");
    await say("Hello");
    await shows("Hello", "A");
    await expect.poll(titles).toEqual(["Hello"]);
  });

  test("starts over with the list and the search when another user signs in", async () => {
    const app = historyApp("A");
    await (await app.open({ owner: "ann", id: "ann's" })).sendMessage("Salary");
    await (await app.open({ owner: "bob", id: "bob's" })).sendMessage("Football");
    let user = "ann";
    const route = { ...app.routeFor(), headers: () => app.routeFor(user).headers };
    render(<ChatStream {...route} storage={serverStorage({ ...route, name: "users" })} chatList />);
    await shows("Salary", "A");
    await userEvent.type(screen.getByRole("searchbox"), "Sal");
    user = "bob";
    fireEvent(document, new Event("visibilitychange"));
    await shows("Football", "A");
    await expect.poll(titles).toEqual(["Football"]);
    expect(screen.getByRole("searchbox").value).toBe("");
  });
});

describe("the list", () => {
  test("returns to a new chat's draft with New chat, and then offers an empty chat", async () => {
    renderChatStream("A", { storage: { ...(await storageWith("old")), name: "new drafts" }, chatList: true });
    await shows("old", "A");
    await press("New chat");
    await userEvent.type(input(), "Lentils");
    await press("old");
    await shows("old", "A");
    await press("New chat");
    await waitFor(() => expect(input().value).toBe("Lentils"));
    await press("New chat");
    await waitFor(() => expect(input().value).toBe(""));
  });

  test("marks a chat while this page answers it", async () => {
    const model = renderChatStream(["Half", { pause: true }], { storage: memoryStorage(), chatList: true });
    await say("Q");
    await press("New chat");
    await screen.findByRole("button", { name: "Q", description: "Answering…" });
    model.next();
    await waitFor(() => expect(all("running")).toEqual([]));
  });

  test("drops the mark when an answer ends on another device", async () => {
    const app = historyApp(["Half", { pause: true }]);
    const device = await app.open({ storage: serverStorage({ ...app.routeFor(), name: "phone" }) });
    void device.sendMessage("Q");
    await expect.poll(() => app.stored()).toHaveLength(2);
    const { result } = renderHook(() => useChatList(serverStorage({ ...app.routeFor(), name: "laptop" })));
    await waitFor(() => expect(result.current.chats[0]?.running).toBe(true));
    app.model.next();
    await waitFor(() => expect(result.current.chats[0].running).toBeUndefined());
  });

  test("keeps the typed title when a rename fails, and saves it on the next try", async () => {
    const inner = await storageWith("old");
    const storage = { ...inner, rename: vi.fn((id, title) => inner.rename(id, title)).mockImplementationOnce(refuse) };
    renderChatStream("A", { storage, chatList: true });
    await press("Rename “old”");
    await userEvent.keyboard("Portugal{Enter}");
    await screen.findByText("The chat could not be renamed.");
    expect(await screen.findByDisplayValue("Portugal")).toBe(document.activeElement);
    await userEvent.keyboard("{Enter}");
    await expect.poll(titles).toEqual(["Portugal"]);
    expect(all("notice")).toEqual([]);
  });

  test("stays in the chat when a delete fails, and says so", async () => {
    vi.stubGlobal("confirm", () => true);
    renderChatStream("A", { storage: { ...(await storageWith("old")), delete: refuse }, chatList: true });
    await shows("old", "A");
    await press("Delete “old”");
    await screen.findByText("The chat could not be deleted.");
    expect(rows()).toEqual(["old", "A"]);
  });

  test("loads again after a failure, and not before Retry-After", async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const fetch = vi
      .fn(async () => Response.json([{ id: "a", title: "A", updatedAt: 1 }]))
      .mockResolvedValueOnce(new Response("", { status: 503 }))
      .mockResolvedValueOnce(new Response("", { status: 429, headers: { "retry-after": "30" } }));
    const { result } = renderHook(() => useChatList(serverStorage({ url: "/retry", fetch })));
    await act(() => vi.advanceTimersByTimeAsync(1000));
    expect(result.current.error.code).toBe("storage");
    fireEvent(document, new Event("visibilitychange"));
    await act(() => vi.advanceTimersByTimeAsync(28_000));
    expect(fetch).toHaveBeenCalledTimes(2);
    await act(() => vi.advanceTimersByTimeAsync(2000));
    expect(result.current).toMatchObject({ error: null, chats: [{ id: "a" }] });
  });
});
