import { act, fireEvent, render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { createChat, memoryStorage } from "octet-chat";
import { Chat, ChatStream, Composer, useChatContext, useChatSelector, useComposer, useMessage } from "octet-chat/react";
import { scriptedModel } from "octet-chat/testing";
import { createRef } from "react";
import { renderToString } from "react-dom/server";
import { expect, test, vi } from "vitest";
import { all, input, press, say, show, shows } from "../support/chat-stream.tsx";
import { connectTo } from "../support/chats.ts";

test("each slot has its place, and the hooks work inside them", async () => {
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
  show("A", { components });
  await userEvent.type(input(), "hi");
  await press("Shout");
  await press("Send");
  await shows("HI", "A");
  await waitFor(() =>
    expect([...document.querySelectorAll("[data-part=actions] i")].map((one) => one.textContent)).toEqual([
      "user",
      "assistant",
    ]),
  );
  expect([...all("header"), ...all("avatar"), all("footer")[0].lastChild].map((one) => one.textContent)).toEqual([
    "2 messages",
    "u",
    "a",
    "Small print",
  ]);
});

test.each([useChatContext, useComposer, useMessage].map((hook) => [hook.name, hook]))(
  "%s says where it belongs",
  (name, hook) => {
    const Lost = () => void hook();
    expect(() => renderToString(<Lost />)).toThrow(`${name}() must be inside`);
  },
);

test("composerRef writes, attaches and sends from outside the chat, and autoFocus takes the focus", async () => {
  const composerRef = createRef();
  show("A", { composerRef, autoFocus: true });
  expect(document.activeElement).toBe(input());
  act(() => {
    composerRef.current.setText("Q");
    composerRef.current.addFiles([new File(["1"], "notes")]);
    composerRef.current.submit();
  });
  await shows("Qnotes", "A");
  expect([composerRef.current.text, composerRef.current.files]).toEqual(["", []]);
});

test("Escape stops, and Up in an empty composer edits the last question", async () => {
  const model = show((_, index) => (index ? "B" : ["A", { pause: true }]));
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

test("a disabled Send holds for Enter, and the draft is kept", async () => {
  const Form = () => (
    <Composer.Root>
      <Composer.Input />
      <Composer.Send disabled />
    </Composer.Root>
  );
  const model = show("A", { components: { Composer: Form } });
  await say("Q");
  expect([model.requests, input().value]).toEqual([[], "Q"]);
});

test("a file dropped on the messages is attached, and the editor can take it out again", async () => {
  const model = show("A");
  fireEvent.drop(all("viewport")[0], { dataTransfer: { files: [new File(["1"], "notes")], types: ["Files"] } });
  await say("Q");
  await shows("Qnotes", "A");
  await press("Edit");
  await press("Remove notes");
  await press("Save");
  await shows("Q", "A");
  expect(model.requests[1].input.messages).toEqual([{ role: "user", content: "Q" }]);
});

test("a draft belongs to its chat and its storage", async () => {
  const [mine, theirs] = ["mine", "theirs"].map((name) => ({ ...memoryStorage(), name }));
  const page = (storage, id) => <ChatStream url="/api/ai" storage={storage} id={id} />;
  const { rerender } = render(page(mine, "a"));
  await userEvent.type(input(), "Private");
  const drafts = [
    [mine, "b"],
    [theirs, "a"],
    [mine, "a"],
  ].map(([storage, id]) => (rerender(page(storage, id)), input().value));
  expect(drafts).toEqual(["", "", "Private"]);
});

test("inside a form of the app's, sending and editing submit nothing of it", async () => {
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
  expect([onSubmit.mock.calls, screen.getByRole("textbox").form.querySelector("form")]).toEqual([[], null]);
});

test("a composer that is no form hydrates inside one, and its onSubmit can still refuse", async () => {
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

test("a new key empties a headless composer", async () => {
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

test("a list opens on a new chat in which a draft was left", async () => {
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
