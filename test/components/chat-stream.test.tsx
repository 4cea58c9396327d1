import { act, fireEvent, render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { memoryStorage } from "octet-chat";
import { Chat, ChatStream, Composer, Message, Tool } from "octet-chat/react";
import { createRef } from "react";
import { expect, test, vi } from "vitest";
import { all, input, press, rows, renderChatStream, say, shows } from "../support/chat-stream.tsx";
import { message } from "../support/chats.ts";

test("sends a suggestion, and moves between versions with Regenerate, Edit and the arrows", async () => {
  renderChatStream((_, index) => `A${index}`, { suggestions: ["Q"] });
  await press("Q");
  await press("Regenerate");
  await shows("Q", "A1");
  await press("Previous version");
  await shows("Q", "A0");
  expect(document.activeElement.textContent).toBe("Previous version");
  await press("Edit");
  await userEvent.keyboard("2{Enter}");
  await shows("Q2", "A2");
});

test("does not send on Shift+Enter, or on the Enter that ends an IME composition in Chrome or Safari", async () => {
  const model = renderChatStream("A");
  await userEvent.type(input(), "a{Shift>}{Enter}{/Shift}b");
  fireEvent.compositionStart(input());
  fireEvent.keyDown(input(), { key: "Enter", isComposing: true });
  fireEvent.compositionEnd(input());
  fireEvent.keyDown(input(), { key: "Enter", keyCode: 229 });
  expect(input().value).toBe("a\nb");
  expect(model.requests).toEqual([]);
});

test("lists a queued message, and returns its text to the composer on Take back", async () => {
  renderChatStream([{ pause: true }]);
  await say("First");
  await say("Second");
  expect(screen.getByRole("list", { name: "Queued" }).textContent).toContain("Second");
  await press("Take back");
  expect(input().value).toBe("Second");
});

test("shows an error with Retry, and a notice when an answer reaches its length limit", async () => {
  renderChatStream(
    (_, index) =>
      index
        ? [
            "More",
            { type: "end", reason: "length" },
            { usage: { prompt_tokens: 5, completion_tokens: 2, cost: 0.00123 } },
          ]
        : ["Half", { cut: true }],
    { showUsage: true },
  );
  await say("Q");
  expect((await screen.findByRole("alert")).textContent).toContain("The connection was lost.");
  await press("Retry");
  await screen.findByText("The answer reached its length limit.");
  await screen.findByText("7 tokens · $0.0012");
  expect(screen.queryByRole("alert")).toBeNull();
});

test("shows reasoning while it streams, then closes it and says how long it took", async () => {
  const now = vi.spyOn(Date, "now");
  const model = renderChatStream([{ reasoning: "Hm" }, { pause: true }, "A"]);
  await say("Q");
  await screen.findByRole("button", { name: "Thinking…", expanded: true });
  now.mockReturnValue(Date.now() + 70_000);
  model.next();
  await screen.findByRole("button", { name: /^Thought for 7\d s$/, expanded: false });
});

test("announces the status and then the finished answer once, from its only live region", async () => {
  const model = renderChatStream(["**Half**", { pause: true }, " done"], { labels: { answering: "Réponse…" } });
  const announcer = screen.getByRole("status");
  const said = [];
  new MutationObserver(() => said.push(announcer.textContent)).observe(announcer, {
    childList: true,
    characterData: true,
    subtree: true,
  });
  await say("Q");
  await shows("Q", "Half");
  model.next();
  await waitFor(() => expect(said).toEqual(["Réponse…", "Half done"]));
  expect([...document.querySelectorAll("[aria-live], [role=log]")]).toEqual([announcer]);
});

test("attaches picked, pasted and dropped files, and names a file that it refuses", async () => {
  const model = renderChatStream("A", { maxFileBytes: 5 });
  await userEvent.upload(document.querySelector("[type=file]"), new File(["1"], "picked"));
  fireEvent.paste(input(), { clipboardData: { files: [new File(["2"], "pasted")], types: ["Files"] } });
  fireEvent.drop(input(), { dataTransfer: { files: [new File(["3"], "dropped"), new File(["too long"], "big")] } });
  expect((await screen.findByRole("alert")).textContent).toContain('"big" is too large');
  await press("Send");
  await shows("pickedpasteddropped", "A");
  expect(model.requests[0].input.messages[0].content).toHaveLength(3);
});

test("renders the app's tool and data components, and keeps working when one throws", async () => {
  vi.spyOn(console, "error").mockImplementation(() => {});
  const data = (name) => ({ type: "data", name, data: "7" });
  const components = {
    tools: { ask: ({ respond }) => <button onClick={() => respond("yes")}>Yes</button> },
    data: { score: (props) => `Score ${props.data}`, bad: () => JSON.parse("{") },
  };
  renderChatStream(
    ({ messages }) =>
      messages[2] ? messages[2].content : [data("score"), data("bad"), data("toString"), { tool: "ask" }],
    { components },
  );
  await say("Q");
  await press("Yes");
  await shows("Q", "Score 7This part could not be shown.Yesyes");
});

test("loads nothing and renders no unsafe link for a model's sources and files", () => {
  const parts = [
    { type: "source", url: "javascript:a()", title: "Bad" },
    { type: "file", url: "https://other.example/a", mediaType: "image/png" },
    { type: "file", url: "data:text/html;base64,AA==", mediaType: "text/html" },
    { type: "file", url: "javascript:a()", mediaType: "x" },
  ];
  const { container } = render(<Message.Parts parts={parts} />);
  expect([...container.querySelectorAll("img, [href]")].map((element) => element.href)).toEqual([
    "data:application/octet-stream;base64,AA==",
  ]);
});

test("renders only the growing part for a token, and no message for a keystroke", async () => {
  const Text = vi.fn(({ part }) => part.text);
  const Reasoning = vi.fn(() => null);
  const Row = vi.fn(() => <Message.Root />);
  const initialMessages = Array.from({ length: 200 }, (_, index) =>
    message(`m${index}`, index % 2 ? "assistant" : "user"),
  );
  const model = renderChatStream([{ reasoning: "Hm" }, "a", { pause: true }, "b", { pause: true }], {
    initialMessages,
    components: { Text, Reasoning, Message: Row },
  });
  await say("Q");
  await waitFor(() => expect(rows().at(-1)).toBe("a"));
  const countRenders = () => ({
    row: Row.mock.calls.length,
    text: Text.mock.calls.length,
    reasoning: Reasoning.mock.calls.length,
  });
  for (const spy of [Row, Text, Reasoning]) spy.mockClear();
  await userEvent.type(input(), "typing");
  expect(countRenders()).toEqual({ row: 0, text: 0, reasoning: 0 });
  model.next();
  await waitFor(() => expect(rows().at(-1)).toBe("ab"));
  expect(countRenders()).toEqual({ row: 1, text: 1, reasoning: 0 });
});

test("starts, opens and deletes chats from the list", async () => {
  vi.stubGlobal("confirm", vi.fn().mockReturnValueOnce(false).mockReturnValue(true));
  const storage = memoryStorage();
  renderChatStream("A", { storage, chatList: true });
  await say("First");
  await shows("First", "A");
  await press("New chat");
  await say("Second");
  await press("First");
  await shows("First", "A");
  for (const left of [2, 1]) {
    await press("Delete “First”");
    expect(await act(() => storage.list())).toHaveLength(left);
  }
  await shows();
});

test("passes its ref and DOM props to the root element, but not the chat's options", async () => {
  const ref = createRef();
  const onKeyDown = vi.fn();
  const onError = vi.fn();
  renderChatStream([{ error: "Broke" }], {
    ref,
    onKeyDown,
    onError,
    id: "chat-1",
    maxSteps: 3,
    "aria-label": "Support",
  });
  expect(ref.current).toBe(all("chat")[0]);
  expect(ref.current.getAttributeNames().sort()).toEqual([
    "aria-label",
    "class",
    "data-empty",
    "data-part",
    "data-status",
  ]);

  fireEvent.error(ref.current);
  expect(onError).not.toHaveBeenCalled();
  await say("Q");
  expect(onKeyDown).toHaveBeenCalled();
  await waitFor(() => expect(onError).toHaveBeenCalledWith(expect.objectContaining({ code: "provider" })));
});

test("still focuses the composer when the app passes a callback ref", () => {
  const ref = vi.fn();
  const { unmount } = render(<ChatStream url="/api/ai" ref={ref} autoFocus />);
  expect(ref).toHaveBeenLastCalledWith(all("chat")[0]);
  expect(document.activeElement).toBe(input());
  unmount();
  expect(ref).toHaveBeenLastCalledWith(null);
});

test("lets the app's onKeyDown cancel a shortcut", async () => {
  const onKeyDown = (event) => event.key === "Escape" && event.preventDefault();
  const model = renderChatStream(["A", { pause: true }], { onKeyDown });
  await say("Q");
  await shows("Q", "A");
  await userEvent.keyboard("{Escape}");
  expect(model.requests[0].signal.aborted).toBe(false);
  expect(all("stop")).toHaveLength(1);
});

test("gives its behaviour to the parts inside the app's own components", async () => {
  const components = {
    Message: () => <Message.Root />,
    Composer: () => <Composer.Root />,
    Error: () => <Chat.Error />,
    tools: { get_map: ({ part }) => <Tool.Root part={part} /> },
  };
  renderChatStream([{ tool: "get_map", result: 1 }, { error: "Broke" }], { components });
  await say("Q");
  const alert = await screen.findByRole("alert");
  expect(alert.querySelector("details span").textContent).toBe("Broke");
  expect(all("steps")).toHaveLength(1);
  expect(all("tool-name")[0].textContent).toBe("Get map");
  expect(input().hasAttribute("enterkeyhint")).toBe(false);
});
