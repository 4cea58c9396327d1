// What a chat says when it is loading, could not be loaded, is not saved, or waits for the user.
import { act, render, screen, waitFor } from "@testing-library/react";
import { memoryStorage, serverStorage } from "octet-chat";
import { Chat, ChatStream } from "octet-chat/react";
import { expect, onTestFinished, test, vi } from "vitest";
import { all, press, renderChatStream, rows, say, shows } from "../support/chat-stream.tsx";
import { message, scriptedChat } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";

const never = () => new Promise(() => {});
const refuse = () => Promise.reject(new Error("Offline"));
const headline = async () => (await screen.findByRole("alert")).querySelector("strong").textContent;

test("a chat that is loading says so, and does not look empty", async () => {
  renderChatStream("A", { storage: { ...memoryStorage(), load: never } });
  await screen.findByText("Loading…");
  expect(all("empty")).toEqual([]);
});

test("a chat that could not be loaded says so, and Retry loads it without continuing a stopped answer", async () => {
  const inner = memoryStorage();
  const { chat } = scriptedChat("A", { storage: inner });
  chat.setMessages([message("q", "user", "Q"), { ...message("a", "assistant", "Half"), status: "stopped" }]);
  await expect.poll(() => inner.list()).toHaveLength(1);
  const load = vi.fn(refuse);
  renderChatStream("More", { storage: { ...inner, load } });
  expect(await headline()).toBe("This chat could not be loaded.");
  expect(all("empty")).toEqual([]);
  expect(all("chat")[0].dataset.empty).toBeUndefined();
  load.mockImplementation((id) => inner.load(id));
  await press("Retry");
  await shows("Q", "Half");
  expect(all("error")).toEqual([]);
  expect(all("chat")[0].dataset.status).toBe("idle");
});

test("a chat from a newer version says that it could not be loaded, and offers no Retry", async () => {
  renderChatStream("A", { storage: { ...memoryStorage(), load: async () => ({ version: 99, messages: [] }) } });
  expect(await headline()).toBe("This chat could not be loaded.");
  expect(all("empty")).toEqual([]);
  expect(all("retry")).toEqual([]);
});

test("an app that has translated only `error` sees its own words for a failed load", async () => {
  renderChatStream("A", { storage: { ...memoryStorage(), load: refuse }, labels: { error: () => "Fehler" } });
  expect(await headline()).toBe("Fehler");
});

test("Chat.Unsaved appears only while a change has waited for two seconds", async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const inner = memoryStorage();
  const save = (change) => new Promise((resolve) => setTimeout(resolve, 3000)).then(() => inner.save(change));
  const { chat } = scriptedChat("A", { storage: { ...inner, save } });
  render(<ChatStream chat={chat} />);
  await act(async () => chat.setMessages([message("a", "assistant")]));
  await act(() => vi.advanceTimersByTimeAsync(100));
  await act(() => vi.advanceTimersByTimeAsync(1700));
  expect(all("unsaved")).toEqual([]);
  await act(() => vi.advanceTimersByTimeAsync(500));
  expect(all("unsaved")).toHaveLength(1);
  await act(() => vi.advanceTimersByTimeAsync(1000));
  expect(all("unsaved")).toEqual([]);
});

test("a question with no answer offers Retry", async () => {
  renderChatStream("A", { initialMessages: [message("q", "user", "Q")] });
  await press("Retry");
  await shows("Q", "A");
  expect(all("unanswered")).toEqual([]);
});

test("an answer that was stopped before its first word offers Try again", async () => {
  const stopped = { id: "a", role: "assistant", parts: [], status: "stopped" };
  renderChatStream("A", { initialMessages: [message("q", "user", "Q"), stopped] });
  await press("Try again");
  await shows("Q", "A");
});

test("a queue that is paused after two failures says so, and Retry continues it", async () => {
  const { chat } = scriptedChat((_, index) => (index < 2 ? [{ error: "Down" }] : "A"));
  render(<ChatStream chat={chat} />);
  await act(() => Promise.all(["1", "2", "3"].map((text) => chat.sendMessage(text))));
  await screen.findByText("Queued messages are paused until you retry.");
  await press("Retry");
  await waitFor(() => expect(rows().slice(-2)).toEqual(["3", "A"]));
  expect(all("queue-paused")).toEqual([]);
});

test("a save that cannot reach the server says that", async () => {
  const app = historyApp("A");
  const fetch = vi.fn(app.routeFor().fetch);
  const route = { ...app.routeFor(), fetch };
  render(<ChatStream {...route} storage={serverStorage({ ...route, name: "down" })} />);
  await say("Q");
  await shows("Q", "A");
  fetch.mockRejectedValue(new TypeError("Failed to fetch"));
  await press("Good answer");
  expect(await headline()).toBe("The server cannot be reached. Trying again…");
});

test.each(["plain", "details"])("a rejected change shows its own words in the %s variant", async (variant) => {
  const app = historyApp((_, index) => (index === 0 ? ["A", { pause: true }] : "B"));
  const openDevice = (name) => app.open({ storage: serverStorage({ ...app.routeFor(), name: `${variant} ${name}` }) });
  const laptop = await openDevice("laptop");
  void laptop.sendMessage("First");
  await expect.poll(() => app.stored()).toHaveLength(2);
  const answered = laptop.sendMessage("Second");
  await expect.poll(() => app.stored()).toHaveLength(3);
  const phone = await openDevice("phone");
  const [queued] = phone.getSnapshot().queued;
  app.model.next();
  await answered;
  render(
    <Chat.Root chat={phone}>
      <Chat.Error variant={variant} />
    </Chat.Root>,
  );
  act(() => phone.unqueue(queued.id));
  expect((await screen.findByRole("alert")).textContent.trim()).toBe("That message had already been sent.");
});
