// The props, parts and hooks that ChatStream is built from, each used without ChatStream.
import { act, fireEvent, render, renderHook, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { AIStreamError, memoryStorage, serverStorage } from "octet-chat";
import {
  Chat,
  ChatList,
  Composer,
  Message,
  Tool,
  useChatStore,
  useColorScheme,
  useLabels,
  useSelectedChat,
} from "octet-chat/react";
import { tool, withTools } from "octet-chat/server";
import { scriptedModel } from "octet-chat/testing";
import { createRef, useRef } from "react";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { all, input, press, rows, say, shows } from "../support/chat-stream.tsx";
import { connectTo, message, scriptedChat } from "../support/chats.ts";

const PAUSE = { pause: true };
const call = (state, more = {}) => ({
  type: "tool-call",
  id: "c",
  name: "get_weather",
  args: { city: "Oslo" },
  argsText: '{"city":"Oslo"}',
  state,
  ...more,
});
const text = (value) => ({ type: "text", text: value });
const thought = (value) => ({ type: "reasoning", text: value });
const getTexts = (part) => all(part).map((element) => element.textContent);

/** Renders `children` in a `Chat.Root` with the given props, over a scripted model. */
function renderChat(children, { script = "A", options = {}, wrap, ...rootProps } = {}) {
  const { chat, model } = scriptedChat(script, options, wrap);
  const page = (content) => (
    <Chat.Root chat={chat} {...rootProps}>
      {content}
    </Chat.Root>
  );
  const { rerender } = render(page(children));
  return { chat, model, rerender: (content) => rerender(page(content)) };
}

const editableChat = (editor = null) => (
  <>
    <Chat.Messages>
      <Message.Root>
        <Message.Parts />
        <Message.Edit />
        {editor}
      </Message.Root>
    </Chat.Messages>
    <Composer.Root />
  </>
);
const stubTouchScreen = () => vi.stubGlobal("matchMedia", (query) => ({ matches: query === "(pointer: coarse)" }));

describe("Message.Parts groupSteps", () => {
  const parts = [thought("Hm"), call("done"), text("Use System."), thought("."), text("Console")];

  test("shows each part as it arrived by default", () => {
    render(<Message.Parts parts={parts} />);
    expect(all("steps")).toEqual([]);
    expect(getTexts("markdown")).toEqual(["Use System.", "Console"]);
  });

  test("folds the steps and joins interrupted text, with no Chat.Root", () => {
    render(<Message.Parts parts={parts} groupSteps />);
    expect(getTexts("steps-trigger")).toEqual(["3 steps"]);
    expect(getTexts("markdown")).toEqual(["Use System.Console"]);
  });

  test("gives each group to components.Steps", () => {
    const Steps = (props) => <p>{`${props.parts.length} parts, streaming: ${props.streaming}`}</p>;
    render(<Message.Parts parts={parts.slice(0, 2)} streaming groupSteps components={{ Steps }} />);
    expect(getTexts("parts")).toEqual(["2 parts, streaming: true"]);
  });
});

test("Message.Steps names the running call, and opens on a click", async () => {
  render(<Message.Steps parts={[thought("Hm"), call("running")]} streaming />);
  expect(all("tool")[0].closest("[hidden]")).not.toBeNull();
  await press("Get weather");
  expect(all("tool")[0].closest("[hidden]")).toBeNull();
  expect(all("reasoning")).toHaveLength(1);
});

describe("Tool", () => {
  test("Root is an open card by default", () => {
    render(<Tool.Root part={call("done", { result: "Cold" })} />);
    expect(getTexts("tool-name")).toEqual(["get_weather"]);
    expect(getTexts("tool-result")).toEqual(["Cold"]);
  });

  test("Root with variant=line renders the result only once it is opened", async () => {
    render(<Tool.Root part={call("done", { result: "Cold" })} variant="line" />);
    expect(all("tool-result")).toEqual([]);
    await userEvent.click(screen.getByText("Get weather"));
    expect(getTexts("tool-result")).toEqual(["Cold"]);
  });

  test("a line outside a chat shows an approval's fields, and no buttons", () => {
    render(<Tool.Root part={call("needs-approval")} variant="line" />);
    expect(getTexts("tool-fields")).toEqual(["CityOslo"]);
    expect(screen.queryByRole("button")).toBeNull();
  });

  test("Deny sends the text of Reason to the model", async () => {
    const Approval = ({ part }) => (
      <Tool.Root part={part}>
        <Tool.Fields />
        <Tool.Reason />
        <Tool.Deny />
      </Tool.Root>
    );
    const { model } = renderChat(editableChat(), {
      script: (_, index) => (index ? "Fine" : [{ tool: "pay", args: { payTo: "Shop" } }]),
      wrap: (inner) => withTools(inner, { tools: { pay: tool({ needsApproval: true, execute: () => 1 }) } }),
      components: { Tool: Approval },
    });
    await say("Q");
    await press("Add a reason");
    expect(getTexts("tool-fields")).toEqual(["Pay toShop"]);
    await userEvent.keyboard("Too dear");
    await press("Deny");
    await screen.findByText("Fine");
    expect(model.requests[1].input.messages.at(-1).content).toContain("Too dear");
    expect(all("reason")).toEqual([]);
  });
});

describe("Chat.Messages deferOlder", () => {
  function renderLongChat(props) {
    // Rows are deferred only where there is a layout, which this class stands for.
    vi.stubGlobal("IntersectionObserver", class {});
    const initialMessages = Array.from({ length: 100 }, (_, index) => message(`m${index}`, "user"));
    renderChat(<Chat.Messages {...props} />, { options: { initialMessages } });
  }

  test("mounts every message at once by default", () => {
    renderLongChat({});
    expect(rows()).toHaveLength(100);
  });

  test("mounts the end first, and then the rest", async () => {
    renderLongChat({ deferOlder: true });
    expect(rows()).toHaveLength(20);
    expect(rows().at(-1)).toBe("m99");
    await waitFor(() => expect(rows()).toHaveLength(100));
  });
});

describe("Composer.Input", () => {
  const composer = (props) => (
    <Composer.Root>
      <Composer.Input {...props} />
    </Composer.Root>
  );

  test("sends on Enter on a touch screen by default", async () => {
    stubTouchScreen();
    const { model } = renderChat(composer({}));
    expect(input().getAttribute("enterkeyhint")).toBe("send");
    await say("Q");
    await waitFor(() => expect(model.requests).toHaveLength(1));
  });

  test("with submitOn=enter-unless-touch, starts a new line on a touch screen, and sends on Ctrl+Enter", async () => {
    stubTouchScreen();
    const { model } = renderChat(composer({ submitOn: "enter-unless-touch" }));
    await say("Q");
    expect(input().value).toBe("Q\n");
    await userEvent.keyboard("{Control>}{Enter}{/Control}");
    await waitFor(() => expect(model.requests).toHaveLength(1));
  });

  test.each([
    [undefined, ""],
    [true, "72px"],
  ])("with autoResize=%s, has the inline height %j", (autoResize, height) => {
    vi.stubGlobal("CSS", { supports: () => false });
    vi.spyOn(Element.prototype, "scrollHeight", "get").mockReturnValue(72);
    renderChat(composer({ autoResize }));
    expect(all("input")[0].style.height).toBe(height);
  });
});

describe("Message.Editor", () => {
  const options = { initialMessages: [message("Q", "user")] };

  test("replaces the default editor of Message.Parts, and saves on Enter", async () => {
    renderChat(editableChat(<Message.Editor className="mine" />), { options });
    expect(all("editor")).toEqual([]);
    await press("Edit");
    expect(all("editor").map((editor) => editor.className)).toEqual(["mine"]);
    expect(rows()).toEqual([""]);
    await userEvent.keyboard("2{Enter}");
    await shows("Q2", "A");
  });

  test("takes autoResize and submitOn", async () => {
    stubTouchScreen();
    renderChat(editableChat(<Message.Editor autoResize submitOn="enter-unless-touch" />), { options });
    await press("Edit");
    vi.stubGlobal("CSS", { supports: () => false });
    vi.spyOn(Element.prototype, "scrollHeight", "get").mockReturnValue(72);
    await userEvent.keyboard("{Enter}");
    expect(all("editor-input")[0].value).toBe("Q\n");
    expect(all("editor-input")[0].style.height).toBe("72px");
  });
});

describe("Chat.Root", () => {
  const notes = () => new File(["1"], "notes");

  test.each([
    [undefined, []],
    [true, ["notes"]],
  ])("with fileDrop=%s, a drop outside the composer attaches %j", async (fileDrop, names) => {
    const composerRef = createRef();
    renderChat(editableChat(), { fileDrop, composerRef });
    await act(async () => fireEvent.drop(all("messages")[0], { dataTransfer: { files: [notes()], types: ["Files"] } }));
    expect(composerRef.current.files.map(({ name }) => name)).toEqual(names);
  });

  test.each([
    [undefined, ""],
    [true, "Q"],
  ])("with keepDraft=%s, a composer that is mounted again holds %j", async (keepDraft, draft) => {
    const { rerender } = renderChat(<Composer.Root />, { keepDraft });
    await userEvent.type(input(), "Q");
    await act(async () => rerender(null));
    rerender(<Composer.Root />);
    expect(input().value).toBe(draft);
  });

  test("composerRef writes and sends from outside", async () => {
    const composerRef = createRef();
    renderChat(editableChat(), { composerRef });
    await act(async () => composerRef.current.setText("Q"));
    expect(input().value).toBe("Q");
    await act(async () => composerRef.current.submit());
    await shows("Q", "A");
  });

  test("prepare gets each added file and the chat's size limit", async () => {
    const composerRef = createRef();
    const prepare = vi.fn(() => new File(["2"], "prepared"));
    renderChat(null, { composerRef, prepare, options: { maxFileBytes: 9 } });
    const file = notes();
    composerRef.current.addFiles([file]);
    await waitFor(() => expect(composerRef.current.files[0].part?.name).toBe("prepared"));
    expect(prepare).toHaveBeenCalledExactlyOnceWith(file, { maxFileBytes: 9 });
  });

  test("prepare gives way to the chat's own", async () => {
    const composerRef = createRef();
    const prepare = vi.fn();
    renderChat(null, { composerRef, prepare, options: { prepare: () => new File(["2"], "from the chat") } });
    composerRef.current.addFiles([notes()]);
    await waitFor(() => expect(composerRef.current.files[0].part?.name).toBe("from the chat"));
    expect(prepare).not.toHaveBeenCalled();
  });

  test("has no shortcuts by default", async () => {
    const { chat, model } = renderChat(editableChat(), { script: ["A", PAUSE] });
    await say("Q");
    await shows("Q", "A");
    await userEvent.keyboard("{Escape}");
    expect(chat.getSnapshot().status).toBe("streaming");
    model.next();
    await waitFor(() => expect(chat.getSnapshot().status).toBe("done"));
    await userEvent.keyboard("{ArrowUp}");
    expect(all("editor")).toEqual([]);
  });

  test("with shortcuts, Escape stops the answer and Up edits the last question", async () => {
    const { chat } = renderChat(editableChat(), { script: ["A", PAUSE], shortcuts: true });
    await say("Q");
    await shows("Q", "A");
    await userEvent.keyboard("{Escape}");
    await waitFor(() => expect(chat.getSnapshot().status).toBe("stopped"));
    await userEvent.keyboard("{ArrowUp}");
    expect(all("editor-input")[0].value).toBe("Q");
  });

  test("partDefaults reach nested parts, give way to a part's own prop, and stop at another Chat.Root", () => {
    const part = call("done");
    renderChat(
      <>
        <Message.Parts parts={[part]} />
        <Tool.Root part={part} variant="card" />
        <Chat.Root chat={scriptedChat("A").chat}>
          <Tool.Root part={part} />
        </Chat.Root>
      </>,
      { partDefaults: { "Tool.Root": { variant: "line" } } },
    );
    expect(getTexts("tool-name")).toEqual(["Get weather", "get_weather", "get_weather"]);
  });
});

describe("errors", () => {
  const errorParts = (
    <>
      <Chat.Error />
      <Chat.ErrorMessage />
      <Chat.ErrorDetails />
    </>
  );

  test("ErrorDetails folds a provider's message, and Chat.Error shows it by default", async () => {
    const { chat } = renderChat(errorParts, { script: [{ error: "Pool 7 is down" }] });
    expect(all("chat")[0].childElementCount).toBe(0);
    await act(() => chat.sendMessage("Q"));
    expect(getTexts("error-message")).toEqual(["The model could not answer."]);
    expect(getTexts("error-details")).toEqual(["DetailsPool 7 is down"]);
    expect(getTexts("error")).toEqual(["The model could not answer. Pool 7 is downRetry"]);
  });

  test("ErrorMessage shows the message that the app's server threw, with no details", async () => {
    const { chat } = renderChat(errorParts, { script: () => Promise.reject(new AIStreamError("budget", "Upgrade.")) });
    await act(() => chat.sendMessage("Q"));
    expect(getTexts("error-message")).toEqual(["Upgrade."]);
    expect(all("error-details")).toEqual([]);
    expect(getTexts("error")).toEqual(["There is no budget left. Upgrade.Retry"]);
  });

  test("ErrorMessage and variant=details report that the user is signed out, and not that saving failed", async () => {
    const fetch = async () => new Response("Sign in to chat.", { status: 401 });
    renderChat(
      <>
        {errorParts}
        <Chat.Error variant="details" />
      </>,
      { options: { storage: serverStorage({ url: "/api/ai", fetch }) } },
    );
    await waitFor(() => expect(getTexts("error-message")).toEqual(["Sign in to chat."]));
    expect(all("error").map(({ dataset }) => dataset.code)).toEqual(["storage", "unauthorized"]);
  });
});

describe("notices", () => {
  test.each([
    [{ status: "done" }, []],
    [{ status: "streaming", parts: [] }, []],
    [{ status: "stopped" }, ["Stopped"]],
    [{ status: "error" }, ["This answer was cut short by an error."]],
    [{ status: "error", parts: [] }, ["No answer came."]],
    [{ status: "done", finishReason: "length", parts: [] }, ["The answer reached its length limit."]],
    [{ status: "done", finishReason: "max_steps" }, ["The answer reached its limit of steps."]],
    [{ status: "done", finishReason: "content_filter" }, ["The answer was blocked by a content filter."]],
    [{ status: "done", parts: [text(" ")] }, ["The answer was empty."]],
  ])("Message.Notice for an answer with %j says %j", (fields, expected) => {
    render(
      <Message.Root message={{ ...message("A", "assistant"), ...fields }}>
        <Message.Notice />
      </Message.Root>,
    );
    expect(getTexts("notice")).toEqual(expected);
  });

  test("Chat.Reconnecting shows only while the connection is down", async () => {
    const { url, fetch } = connectTo(scriptedModel("A"), { resume: true });
    let goOnline;
    const online = new Promise((resolve) => (goOnline = resolve));
    const flakyFetch = vi
      .fn((...args) => online.then(() => fetch(...args)))
      .mockRejectedValueOnce(new TypeError("Offline"));
    const { chat } = renderChat(<Chat.Reconnecting />, { options: { url, fetch: flakyFetch, resume: true } });
    expect(all("reconnecting")).toEqual([]);
    act(() => void chat.sendMessage("Q"));
    await screen.findByText("Reconnecting…");
    goOnline();
    await waitFor(() => expect(all("reconnecting")).toEqual([]));
  });

  test("ChatList.Notice shows only when a search finds nothing", async () => {
    render(
      <ChatList.Root storage={memoryStorage()}>
        <ChatList.Search />
        <ChatList.Notice />
      </ChatList.Root>,
    );
    await waitFor(() => expect(all("chat-list")[0].dataset.status).toBe("ready"));
    expect(all("notice")).toEqual([]);
    await userEvent.type(screen.getByRole("searchbox"), "x");
    expect((await screen.findByRole("status")).textContent).toBe("No chats found.");
  });
});

test.each([
  ["without onlyIfHandled", {}, {}, 1],
  ["with onlyIfHandled and no onRate", { onlyIfHandled: true }, {}, 0],
  ["with onlyIfHandled and onRate", { onlyIfHandled: true }, { onRate() {} }, 1],
])("Message.Rate renders as documented %s", (_, props, options, count) => {
  renderChat(
    <Message.Root message={message("A", "assistant")}>
      <Message.Rate {...props} />
    </Message.Root>,
    { options },
  );
  expect(all("rate")).toHaveLength(count);
});

describe("useSelectedChat", () => {
  async function storageWith(...ids) {
    const storage = memoryStorage();
    for (const [updatedAt, id] of ids.entries()) {
      await storage.save({ version: 1, id, title: id, updatedAt, leafId: null, messages: [], removed: [] });
    }
    return storage;
  }

  test("opens the newest chat, and then the one that is selected", async () => {
    const storage = await storageWith("old", "new");
    const { result } = renderHook(() => useSelectedChat({ storage }));
    expect(result.current.loading).toBe(true);
    await waitFor(() => expect(result.current.id).toBe("new"));
    act(() => result.current.select("old"));
    expect(result.current.id).toBe("old");
  });

  test("keeps a selection that is made while the list is loading", async () => {
    const storage = await storageWith("new");
    const { result } = renderHook(() => useSelectedChat({ storage }));
    await act(async () => result.current.select("mine"));
    expect(result.current.id).toBe("mine");
  });

  test("starts from `id`, and is controlled by it only with `onIdChange`", async () => {
    const storage = await storageWith("new");
    const onIdChange = vi.fn();
    const uncontrolled = renderHook(() => useSelectedChat({ storage, id: "first" })).result;
    const controlled = renderHook(() => useSelectedChat({ storage, id: "first", onIdChange })).result;
    expect(uncontrolled.current.id).toBe("first");
    await act(async () => {
      uncontrolled.current.select("second");
      controlled.current.select("second");
    });
    expect(uncontrolled.current.id).toBe("second");
    expect(controlled.current.id).toBe("first");
    expect(onIdChange).toHaveBeenCalledExactlyOnceWith("second");
  });
});

test("useColorScheme follows the scheme of the page, and is undefined if the page allows both", async () => {
  const meta = Object.assign(document.createElement("meta"), { name: "color-scheme", content: "dark" });
  document.head.append(meta);
  onTestFinished(() => meta.remove());
  function Scheme() {
    const ref = useRef(null);
    return <p ref={ref}>{useColorScheme(ref) ?? "system"}</p>;
  }
  const { container } = render(<Scheme />);
  expect(container.textContent).toBe("dark");
  container.style.colorScheme = "light";
  await screen.findByText("light");
  container.style.colorScheme = "light dark";
  await screen.findByText("system");
});

test("useLabels returns the labels of Chat.Root over the defaults", () => {
  function Words() {
    const { send, stop } = useLabels();
    return `${send} ${stop}`;
  }
  renderChat(<Words />, { labels: { send: "Go" } });
  expect(getTexts("chat")).toEqual(["Go Stop"]);
});

test("useChatStore does not render its component again as the chat changes", async () => {
  const connection = connectTo(scriptedModel("A"));
  const useStore = vi.fn(() => useChatStore(connection));
  const { result } = renderHook(useStore);
  await act(() => result.current.sendMessage("Q"));
  expect(result.current.getSnapshot().messages).toHaveLength(2);
  expect(useStore).toHaveBeenCalledOnce();
});
