// The optional behaviours that ChatStream turns on, each shown with headless parts alone.
import type { Meta, StoryObj } from "@storybook/react-vite";
import { memoryStorage, scalePhoto, type ChatMessage, type Part } from "octet-chat";
import {
  Chat,
  ChatList,
  Composer,
  Message,
  Tool,
  useChatStore,
  useColorScheme,
  useSelectedChat,
  type ComposerHandle,
} from "octet-chat/react";
import { useRef, useState, type ComponentProps } from "react";
import { call, conversation } from "./fixtures.ts";
import { clicks, sends, shows } from "./play.ts";

export default { title: "Optional behaviours" } satisfies Meta;

type DemoChatProps = Omit<ComponentProps<typeof Chat.Root>, "chat"> & { initialMessages?: ChatMessage[] };

function DemoChat({ initialMessages, ...props }: DemoChatProps) {
  const store = useChatStore({ url: "/api/ai", initialMessages });
  return <Chat.Root chat={store} className="octet-parts" {...props} />;
}

const STEPS: Part[] = [
  { type: "reasoning", text: "The team should hear about this.", durationMs: 2000 },
  call("done", { result: { sent: true } }),
];

export const GroupSteps: StoryObj = {
  name: "Message.Parts groupSteps",
  render: () => (
    <Message.Parts className="octet-parts" parts={[...STEPS, { type: "text", text: "I told the team." }]} groupSteps />
  ),
  play: shows("2 steps"),
};

export const Steps: StoryObj = {
  name: "Message.Steps",
  render: () => (
    <div className="octet-parts">
      <Message.Steps parts={STEPS} />
    </div>
  ),
  play: clicks("2 steps", "Thought for 2 s"),
};

export const ToolLine: StoryObj = {
  name: "Tool.Root variant=line",
  render: () => (
    <DemoChat toolLabels={{ send_email: "Emailing the team" }}>
      <Tool.Root part={call("done", { result: { sent: true } })} variant="line" />
    </DemoChat>
  ),
  play: shows("Emailing the team"),
};

export const Approval: StoryObj = {
  name: "Tool.Fields and Tool.Reason",
  render: () => (
    <DemoChat>
      <Tool.Root part={call("needs-approval")} style={{ paddingTop: 12 }}>
        <Tool.Fields />
        <div data-part="tool-actions">
          <Tool.Reason />
          <Tool.Deny />
          <Tool.Approve />
        </div>
      </Tool.Root>
    </DemoChat>
  ),
  play: clicks("Add a reason", "team@example.com"),
};

const LONG_CHAT = conversation(...Array.from({ length: 200 }, (_, index) => `Message ${index + 1}`));

export const DeferOlder: StoryObj = {
  name: "Chat.Messages deferOlder",
  render: () => (
    <DemoChat initialMessages={LONG_CHAT}>
      <Chat.Viewport style={{ height: 300, overflow: "auto" }}>
        <Chat.Messages deferOlder />
      </Chat.Viewport>
    </DemoChat>
  ),
  play: shows("Message 1"),
};

export const Editor: StoryObj = {
  name: "Message.Editor, autoResize and submitOn",
  render: () => (
    <DemoChat initialMessages={conversation("Plan a day in Lisbon")}>
      <Chat.Messages>
        <Message.Root>
          <Message.Parts />
          <Message.Editor autoResize submitOn="enter-unless-touch" />
          <Message.Edit />
        </Message.Root>
      </Chat.Messages>
      <Composer.Root>
        <Composer.Input autoResize submitOn="enter-unless-touch" style={{ fieldSizing: "content" }} />
        <Composer.Send />
      </Composer.Root>
    </DemoChat>
  ),
  play: clicks("Edit", "Save"),
};

export const RootProps: StoryObj = {
  name: "Chat.Root fileDrop, keepDraft, shortcuts and composerRef",
  render: function Render() {
    const composer = useRef<ComposerHandle>(null);
    return (
      <>
        <button onClick={() => composer.current?.setText("Plan a day in Lisbon")}>Fill in a question</button>
        <DemoChat composerRef={composer} prepare={scalePhoto} fileDrop keepDraft shortcuts>
          <p>Drop a photo anywhere here. Escape stops an answer.</p>
          <Chat.Messages />
          <Composer.Root />
        </DemoChat>
      </>
    );
  },
  play: clicks("Fill in a question", "Plan a day in Lisbon"),
};

export const ErrorsAndNotices: StoryObj = {
  name: "Chat.ErrorMessage, Chat.ErrorDetails and the notices",
  render: () => (
    <DemoChat>
      <Chat.Messages>
        <Message.Root>
          <Message.Parts />
          <Message.Notice />
        </Message.Root>
      </Chat.Messages>
      <Chat.Reconnecting />
      <Chat.Error>
        <Chat.ErrorMessage />
        <Chat.ErrorDetails />
      </Chat.Error>
      <Composer.Root />
    </DemoChat>
  ),
  parameters: { script: ["It started well, and", { error: "The model is overloaded." }] },
  play: sends("Hello", "Details"),
};

export const SelectedChat: StoryObj = {
  name: "useSelectedChat and ChatList.Notice",
  render: function Render() {
    const [storage] = useState(memoryStorage);
    const { id, select, loading } = useSelectedChat({ storage });
    const store = useChatStore({ url: "/api/ai", storage, id });
    return (
      <Chat.Root chat={store} loading={loading}>
        <ChatList.Root storage={storage} value={id} onValueChange={select}>
          <ChatList.New />
          <ChatList.Search />
          <ChatList.Notice />
          <ChatList.Items />
        </ChatList.Root>
        <Chat.Loading />
        <Chat.Messages />
        <Composer.Root />
      </Chat.Root>
    );
  },
  async play(context) {
    await context.userEvent.type(await context.canvas.findByRole("searchbox"), "Oslo");
    await shows("No chats found.")(context);
  },
};

export const ColorScheme: StoryObj = {
  name: "useColorScheme",
  render: function Render() {
    const ref = useRef<HTMLParagraphElement>(null);
    const scheme = useColorScheme(ref);
    return <p ref={ref}>The page’s colour scheme is {scheme ?? "the system’s"}.</p>;
  },
  play: shows(/colour scheme is/),
};
