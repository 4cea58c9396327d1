import { act, renderHook, waitFor } from "@testing-library/react";
import { memoryStorage } from "octet-chat";
import { useChat, useChatList, useChatSelector } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { StrictMode, useEffect } from "react";
import { expect, test, vi } from "vitest";
import { installFakeClock } from "../chat/fake-clock.ts";
import { connectTo, message, scriptedChat, textIn } from "../support/chats.ts";

const shows = (result, ...expected) => waitFor(() => expect(result.current.messages.map(textIn)).toEqual(expected));
const pausing = () => scriptedModel(["Half", { pause: true }, " done"]);

test("uses the latest inline options without resetting the chat", async () => {
  const model = scriptedModel("A");
  const { result, rerender } = renderHook(
    (n) => useChat({ ...connectTo(model), body: { n }, initialMessages: [], storage: memoryStorage() }),
    { initialProps: 1 },
  );
  const { sendMessage } = result.current;
  await act(() => sendMessage("1"));
  rerender(2);
  await act(() => sendMessage("2"));
  expect(model.requests[1].input).toMatchObject({ n: 2, messages: { length: 3 } });
  expect(result.current.sendMessage).toBe(sendMessage);
});

test.each([undefined, memoryStorage()])(
  "sends once when an effect sends on mount under StrictMode (storage %$)",
  async (storage) => {
    installFakeClock();
    const model = scriptedModel("A");
    function useGreeting() {
      const chat = useChat({ ...connectTo(model), storage });
      const { sendMessage } = chat;
      useEffect(() => void sendMessage("Q"), [sendMessage]);
      return chat;
    }
    const { result } = renderHook(useGreeting, { wrapper: StrictMode });
    await shows(result, "Q", "A");
    await act(() => vi.advanceTimersByTimeAsync(30));
    expect(model.requests).toHaveLength(1);
  },
);

test.each([undefined, memoryStorage()])("keeps an answer running when `id` changes (storage %$)", async (storage) => {
  const model = pausing();
  const finished = [];
  const { result, rerender } = renderHook(
    (id) => useChat({ ...connectTo(model), id, storage, onFinish: () => finished.push(id) }),
    { initialProps: "a" },
  );
  act(() => void result.current.sendMessage("Q"));
  await shows(result, "Q", "Half");
  rerender("b");
  await shows(result);
  rerender("a");
  expect(result.current.status).toBe("streaming");
  rerender("b");
  model.next();
  await waitFor(() => expect(finished).toEqual(["a"]));
  await shows(result);
  rerender("a");
  await shows(result, "Q", "Half done");
});

test.each([
  [{}, true],
  [{ storage: memoryStorage() }, false],
  [{ resume: true }, false],
])("stops a chat on unmount, unless it has storage or resume: %$", async (options, stops) => {
  installFakeClock();
  const model = pausing();
  const onFinish = vi.fn();
  const { result, unmount } = renderHook(() => useChat({ ...connectTo(model), ...options, onFinish }));
  act(() => void result.current.sendMessage("Q"));
  await shows(result, "Q", "Half");
  unmount();
  await vi.advanceTimersByTimeAsync(10);
  model.next();
  await waitFor(() => expect(onFinish.mock.calls).toMatchObject([[{ status: stops ? "stopped" : "done" }]]));
});

test("shares one store between components that open the same stored chat", () => {
  const storage = memoryStorage();
  const { result } = renderHook(() => [useChat({ url: "/", storage }).store, useChat({ url: "/", storage }).store]);
  expect(result.current[0]).toBe(result.current[1]);
});

test("renders only when a selector's value changes, and lets a selector return a new object", async () => {
  const { chat } = scriptedChat(["a", { delay: 5 }, "b", { delay: 5 }, "c"]);
  let renders = 0;
  renderHook(() => {
    renders++;
    return useChatSelector(chat, ({ messages }) => messages[0]);
  });
  const { result } = renderHook(() => useChatSelector(chat, ({ status }) => ({ status })));
  act(() => void chat.sendMessage("Q"));
  await waitFor(() => expect(result.current).toEqual({ status: "done" }));
  expect(renders).toBe(2);
});

test("updates useChatList after saves and deletions", async () => {
  const storage = memoryStorage();
  const { result } = renderHook(() => useChatList(storage));
  for (const id of ["first", "second"])
    await act(() => scriptedChat([{ delay: 3 }, "A"], { storage, id }).chat.sendMessage(`About ${id}`));
  await waitFor(() => expect(result.current.chats.map(({ title }) => title)).toEqual(["About second", "About first"]));
  await act(() => result.current.deleteChat("second"));
  expect(result.current.chats).toMatchObject([{ id: "first" }]);
});

test("opens a separate chat for a storage with another name", async () => {
  const storages = ["first", "second"].map((name) => ({ ...memoryStorage(), name }));
  const { result, rerender } = renderHook((storage) => useChat({ ...connectTo(scriptedModel("A")), storage }), {
    initialProps: storages[0],
  });
  await act(() => result.current.sendMessage("Private"));
  rerender(storages[1]);
  await shows(result);
});

test.each([undefined, memoryStorage()])(
  "shows initialMessages that arrive late, until the chat is used (storage %$)",
  async (storage) => {
    installFakeClock();
    const history = (...texts) => texts.map((text) => ({ ...message(`${Math.random()}`, "user", text) }));
    const { result, rerender } = renderHook(
      (texts) => useChat({ ...connectTo(scriptedModel("A")), storage, initialMessages: texts && history(...texts) }),
      { initialProps: undefined },
    );
    rerender(["Old"]);
    await shows(result, "Old");
    expect((await storage?.list()) ?? []).toEqual([]);
    await act(() => result.current.sendMessage("Q"));
    rerender(["Other"]);
    await act(() => vi.advanceTimersByTimeAsync(10));
    await shows(result, "Old", "Q", "A");
  },
);
