import { act, fireEvent, render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { createChat, memoryStorage } from "octet-chat";
import { Chat, ChatStream, Composer, useChatContext, useChatSelector, useComposer, useMessage } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { createRef } from "react";
import { renderToString } from "react-dom/server";
import { expect, test, vi } from "vitest";
import { all, input, press, renderChatStream, say, shows } from "../support/chat-stream.tsx";
import { connectTo } from "../support/chats.ts";

test("renders each slot in its place, with working hooks", async () => {
  function Tools() {
    const { text, setText } = useComposer();
    return (
      <button type="button" onClick={() => setText(text.toUpperCase())}>
        Shout
      </button>
    );
  }
  const components = {
    Header: () => `${useChatSelector(useChatContext(), ({ messages }) => messages.length)} messages`,
    Footer: () => <small>Small print</small>,
    ComposerTools: Tools,
    MessageActions: () => <i>{useMessage().role}</i>,
    Avatar: ({ message }) => message.role[0],
  };
  renderChatStream("A", { components });
  await userEvent.type(input(), "hi");
  await press("Shout");
  await press("Send");
  await shows("HI", "A");
  await waitFor(() =>
    expect([...document.querySelectorAll("[data-part=actions] i")].map((element) => element.textContent)).toEqual([
      "user",
      "assistant",
    ]),
  );
  expect(all("header").map((header) => header.textContent)).toEqual(["2 messages"]);
  expect(all("avatar").map((avatar) => avatar.textContent)).toEqual(["u", "a"]);
  expect(all("footer")[0].lastChild.textContent).toBe("Small print");
});

test.each([useChatContext, useComposer, useMessage].map((hook) => [hook.name, hook]))(
  "%s throws an error that names its root when it has none",
  (name, hook) => {
    const Misplaced = () => void hook();
    expect(() => renderToString(<Misplaced />)).toThrow(`${name}() must be inside`);
  },
);

test("composerRef writes, attaches and sends from outside the chat, and autoFocus takes the focus", async () => {
  const composerRef = createRef();
  renderChatStream("A", { composerRef, autoFocus: true });
  expect(document.activeElement).toBe(input());
  act(() => {
    composerRef.current.setText("Q");
    composerRef.current.addFiles([new File(["1"], "notes")]);
    composerRef.current.submit();
  });
  await shows("Qnotes", "A");
  expect(composerRef.current.text).toBe("");
  expect(composerRef.current.files).toEqual([]);
});

test("Escape stops, and Up in an empty composer edits the last question", async () => {
  const model = renderChatStream((_, index) => (index ? "B" : ["A", { pause: true }]));
  await say("Q");
  await shows("Q", "A");
  await userEvent.keyboard("{Escape}");
  await waitFor(() => expect(model.requests[0].signal.aborted).toBe(true));
  await userEvent.keyboard("x{ArrowUp}");
  expect(all("editor")).toEqual([]);
  await userEvent.keyboard("{Backspace}{ArrowUp}{Escape}");
  expect(document.activeElement).toBe(input());
  await userEvent.keyboard("{ArrowUp}2{Enter}");
  await shows("Q2", "B");
});

test("ignores Enter and keeps the draft while Send is disabled", async () => {
  const Form = () => (
    <Composer.Root>
      <Composer.Input />
      <Composer.Send disabled />
    </Composer.Root>
  );
  const model = renderChatStream("A", { components: { Composer: Form } });
  await say("Q");
  expect(model.requests).toEqual([]);
  expect(input().value).toBe("Q");
});

test("attaches a file that is dropped on the messages, and lets the editor remove it", async () => {
  const model = renderChatStream("A");
  fireEvent.drop(all("viewport")[0], { dataTransfer: { files: [new File(["1"], "notes")], types: ["Files"] } });
  await say("Q");
  await shows("Qnotes", "A");
  await press("Edit");
  await press("Remove notes");
  await press("Save");
  await shows("Q", "A");
  expect(model.requests[1].input.messages).toEqual([{ role: "user", content: "Q" }]);
});

test("keeps a separate draft for each chat and each storage", async () => {
  const [mine, theirs] = ["mine", "theirs"].map((name) => ({ ...memoryStorage(), name }));
  const page = (storage, id) => <ChatStream url="/api/ai" storage={storage} id={id} />;
  const { rerender } = render(page(mine, "a"));
  await userEvent.type(input(), "Private");
  rerender(page(mine, "b"));
  expect(input().value).toBe("");
  rerender(page(theirs, "a"));
  expect(input().value).toBe("");
  rerender(page(mine, "a"));
  expect(input().value).toBe("Private");
});

test("does not submit an app's form around the chat when sending or editing", async () => {
  const onSubmit = vi.fn((event) => event.preventDefault());
  vi.spyOn(console, "error").mockImplementation(() => {});
  render(
    <form onSubmit={onSubmit}>
      <ChatStream {...connectTo(scriptedModel("A"))} />
    </form>,
  );
  await userEvent.type(input(), "Q");
  await press("Send");
  await shows("Q", "A");
  await press("Edit");
  await userEvent.keyboard("2");
  await press("Save");
  await shows("Q2", "A");
  expect(onSubmit).not.toHaveBeenCalled();
  expect(screen.getByRole("textbox").form.querySelector("form")).toBeNull();
});

test("hydrates a div composer inside a form, and lets its onSubmit cancel sending", async () => {
  const onSubmit = vi.fn().mockImplementationOnce((event) => event.preventDefault());
  const components = { Composer: () => <Composer.Root render={<div />} onSubmit={onSubmit} /> };
  const page = (
    <form>
      <ChatStream {...connectTo(scriptedModel("A"))} components={components} />
    </form>
  );
  const container = Object.assign(document.body.appendChild(document.createElement("div")), {
    innerHTML: renderToString(page),
  });
  const log = vi.spyOn(console, "error");
  render(page, { container, hydrate: true });
  await say("Q");
  expect(input().value).toBe("Q");
  await press("Send");
  await shows("Q", "A");
  expect(log).not.toHaveBeenCalled();
});

test("clears a headless composer when its React key changes", async () => {
  const chat = createChat({ url: "/api/ai" });
  const page = (key) => (
    <Chat.Root chat={chat}>
      <Composer.Root key={key} />
    </Chat.Root>
  );
  const { rerender } = render(page(1));
  await userEvent.type(input(), "Q");
  rerender(page(2));
  await waitFor(() => expect(input().value).toBe(""));
});

test("reopens a new chat that has an unsent draft", async () => {
  const storage = { ...memoryStorage(), name: "drafts" };
  const page = <ChatStream {...connectTo(scriptedModel("A"))} storage={storage} chatList />;
  const { unmount } = render(page);
  await say("Q");
  await shows("Q", "A");
  await press("New chat");
  await userEvent.type(input(), "Half a thought");
  unmount();
  render(page);
  await waitFor(() => expect(input().value).toBe("Half a thought"));
});
