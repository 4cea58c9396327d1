// Runs the same checks of props, refs and `render` on every exported headless part.
import { act, fireEvent, render, screen } from "@testing-library/react";
import { memoryStorage } from "octet-chat";
import { Chat, ChatList, ChatStream, Composer, Message, Reasoning, Tool } from "octet-chat/react";
import { createRef } from "react";
import { hydrateRoot } from "react-dom/client";
import { renderToString } from "react-dom/server";
import { describe, expect, test, vi } from "vitest";
import { message, scriptedChat } from "../support/chats.ts";

const call = (state) => ({ type: "tool-call", id: "c", name: "f", argsText: "{}", args: {}, result: 1, state });
const answer = {
  ...message("a", "assistant"),
  status: "done",
  finishReason: "length",
  usage: { prompt_tokens: 1, completion_tokens: 1 },
  branch: { index: 0, count: 2 },
};
const thought = { type: "reasoning", text: "Hm" };

const inChat = (children, chat) => <Chat.Root chat={chat}>{children}</Chat.Root>;
const inMessage = (children, chat) => inChat(<Message.Root message={answer}>{children}</Message.Root>, chat);
const inTool = (state) => (children, chat) => inChat(<Tool.Root part={call(state)}>{children}</Tool.Root>, chat);
const inList = (children, _, storage) => (
  <ChatList.Root storage={storage} value="default">
    {children}
  </ChatList.Root>
);
const DEFAULT_ROOTS = {
  Chat: inChat,
  Message: inMessage,
  Reasoning: (children) => <Reasoning.Root part={thought}>{children}</Reasoning.Root>,
  Tool: inTool("needs-approval"),
  Composer: (children, chat) => inChat(<Composer.Root>{children}</Composer.Root>, chat),
  ChatList: inList,
};
function withState(chat, state) {
  const snapshot = { ...chat.getSnapshot(), ...state };
  return { ...chat, getSnapshot: () => snapshot };
}
const failed = (id) => ({
  ...message(id, "assistant"),
  status: "error",
  error: { code: "provider", message: "Broke" },
});
const PAUSED = {
  messages: [message("q1", "user"), failed("a1"), message("q2", "user"), failed("a2")],
  queued: [message("q3", "user")],
};
const send = (chat, ...texts) => act(async () => texts.forEach((text) => void chat.sendMessage(text)));

// Parts that need more than their usual root. `props` are required props, `around` replaces the root, `show` makes the
// part appear, `data` lists its expected `data-*` attributes, and `standsAlone` means that it needs no root.
const SETUPS = {
  "Chat.Root": { props: (chat) => ({ chat }), data: { status: "idle", empty: "" } },
  "Chat.Viewport": { data: { state: "following" } },
  "Chat.Error": { show: (chat) => act(() => chat.sendMessage("fail")), data: { code: "provider" } },
  "Chat.ErrorMessage": { show: (chat) => act(() => chat.sendMessage("fail")) },
  "Chat.ErrorDetails": { show: (chat) => act(() => chat.sendMessage("fail")) },
  "Chat.Reconnecting": { around: (children, chat) => inChat(children, withState(chat, { status: "reconnecting" })) },
  "Chat.Continue": { show: (chat) => act(() => chat.setMessages([{ ...answer, finishReason: "max_steps" }])) },
  "Chat.ScrollToBottom": {
    around: (children, chat) => inChat(<Chat.Viewport>{children}</Chat.Viewport>, chat),
    show: () =>
      [100, 50].forEach((scrollTop) =>
        fireEvent.scroll(
          Object.defineProperty(screen.getByRole("region"), "scrollHeight", { value: 900, configurable: true }),
          { target: { scrollTop } },
        ),
      ),
  },
  "Message.Root": { props: () => ({ message: answer }), data: { role: "assistant", status: "done" } },
  "Message.Copy": { data: { state: "idle" } },
  "Message.Editor": {
    around: (children, chat) =>
      inMessage(
        <>
          <Message.Edit />
          {children}
        </>,
        chat,
      ),
    show: () => fireEvent.click(screen.getByText("Edit")),
  },
  "Message.Steps": {
    props: () => ({ parts: [thought, call("done")] }),
    data: { state: "closed", status: "done" },
    standsAlone: true,
  },
  "Reasoning.Root": { props: () => ({ part: thought }), data: { state: "closed" }, standsAlone: true },
  "Tool.Root": { props: () => ({ part: call("done") }), data: { state: "done", name: "f" }, standsAlone: true },
  "Tool.Result": { around: inTool("done"), data: { state: "done" } },
  "Composer.Root": { around: inChat },
  "Composer.Send": { data: { state: "empty" } },
  "Composer.Stop": { show: (chat) => send(chat, "1") },
  "Composer.Queued": { show: (chat) => send(chat, "1", "2") },
  "Composer.Attachments": {
    show: () => fireEvent.drop(document.querySelector("form"), { dataTransfer: { files: [new File(["a"], "a")] } }),
  },
  "Chat.Loading": { around: (children, chat) => inChat(children, withState(chat, { loading: true })) },
  "Chat.Unsaved": { around: (children, chat) => inChat(children, withState(chat, { unsaved: true })) },
  "Chat.Unanswered": { show: (chat) => act(() => chat.setMessages([message("q", "user")])) },
  "Chat.QueuePaused": { around: (children, chat) => inChat(children, withState(chat, PAUSED)) },
  "ChatList.Running": { show: (_, storage) => send(scriptedChat([{ pause: true }], { storage }).chat, "Q") },
  "ChatList.Root": { props: (_, storage) => ({ storage }), standsAlone: true },
  "ChatList.Notice": {
    around: (children, chat, storage) =>
      inList(children, chat, { ...storage, list: () => Promise.reject(new Error("Offline")) }),
  },
  "ChatList.Rename": { show: (_, storage) => act(() => scriptedChat("A", { storage }).chat.sendMessage("Q")) },
  "ChatList.Delete": { show: (_, storage) => act(() => scriptedChat("A", { storage }).chat.sendMessage("Q")) },
};

const PARTS = Object.entries({ Chat, Message, Reasoning, Tool, Composer, ChatList }).flatMap(([space, parts]) =>
  Object.entries(parts).map(([name, Part]) => [
    `${space}.${name}`,
    Part,
    name === "Root" ? (children) => children : DEFAULT_ROOTS[space],
  ]),
);

describe.each(PARTS)("%s", (name, Part, defaultRoot) => {
  const { props: needed, around = defaultRoot, show, data = {}, standsAlone } = SETUPS[name] ?? {};

  async function mount(props) {
    vi.stubGlobal(
      "ResizeObserver",
      class {
        observe() {}
        disconnect() {}
      },
    );
    const { chat } = scriptedChat(({ messages }) => [
      messages[0].content === "fail" ? { error: "Broke" } : { pause: true },
    ]);
    const storage = memoryStorage();
    render(around(<Part {...needed?.(chat, storage)} data-testid="part" {...props} />, chat, storage));
    await show?.(chat, storage);
    return screen.findByTestId("part");
  }

  test("forwards props and ref, shows its state, and has no class of its own", async () => {
    const ref = createRef();
    const onClick = vi.fn((event) => event.preventDefault());
    const element = await mount({ ref, onClick, className: "mine", lang: "fr" });
    fireEvent.click(element);
    expect(ref.current).toBe(element);
    expect(element.className).toBe("mine");
    expect(element.lang).toBe("fr");
    expect(onClick).toHaveBeenCalledOnce();
    expect(Object.fromEntries(Object.entries(element.dataset))).toMatchObject({ part: expect.any(String), ...data });
  });

  test("takes `render` as an element, and keeps both refs and classes", async () => {
    const ref = createRef();
    const inner = createRef();
    const element = await mount({ ref, className: "a", render: <section ref={inner} className="b" /> });
    expect(element.localName).toBe("section");
    expect(element.className).toBe("a b");
    expect(ref.current).toBe(element);
    expect(inner.current).toBe(element);
  });

  test("takes `render` as a function of props and state", async () => {
    const renderPart = vi.fn((props) => <section {...props} />);
    expect((await mount({ render: renderPart })).localName).toBe("section");
    expect(Object.keys(renderPart.mock.lastCall[1])).toEqual(expect.arrayContaining(Object.keys(data)));
  });

  if (!standsAlone) {
    test("throws an error that names its root when it has none", () => {
      expect(() => renderToString(<Part />)).toThrow(new RegExp(`^<${name}> (must be inside <\\w+\\.\\w+>|needs)`));
    });
  }
});

test("rendering uses no randomness, clock or storage, and hydrates without a warning", async () => {
  const storage = memoryStorage();
  const initialMessages = [
    message("q", "user"),
    { ...answer, parts: [thought, call("done"), { type: "text", text: "**Bold** &copy;" }] },
  ];
  const page = <ChatStream url="/api/ai" initialMessages={initialMessages} storage={storage} chatList />;
  const impure = [
    vi.spyOn(crypto, "getRandomValues"),
    vi.spyOn(Math, "random"),
    vi.spyOn(Date, "now"),
    vi.spyOn(storage, "load"),
    vi.spyOn(storage, "list"),
  ];
  const html = renderToString(page);
  for (const spy of impure) expect(spy).not.toHaveBeenCalled();
  expect(html).toContain("<strong>Bold</strong>");
  const onRecoverableError = vi.fn();
  const log = vi.spyOn(console, "error");
  const root = await act(async () =>
    hydrateRoot(Object.assign(document.createElement("div"), { innerHTML: html }), page, { onRecoverableError }),
  );
  act(() => root.unmount());
  expect(onRecoverableError).not.toHaveBeenCalled();
  expect(log).not.toHaveBeenCalled();
});

test("does not leak a chat from one server render into the next", () => {
  vi.stubGlobal("window", undefined);
  const storage = memoryStorage();
  const html = ["first", "second"].map((user) =>
    renderToString(<ChatStream url="/" storage={storage} initialMessages={[message(user, "user")]} />),
  );
  vi.unstubAllGlobals();
  expect(html[1]).not.toContain("first");
});
