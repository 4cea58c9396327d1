import type { Meta, StoryObj } from "@storybook/react-vite";
import { createChat, memoryStorage } from "octet-chat";
import { Markdown } from "octet-chat/markdown";
import { katex } from "octet-chat/markdown/katex";
import { shiki } from "octet-chat/markdown/shiki";
import { Chat, ChatList, Composer, Message, Reasoning, Tool } from "octet-chat/react";
import { useState, type ReactNode } from "react";
import { TOUR } from "../playground/server/texts.ts";
import { call, conversation } from "./fixtures.ts";
import { clicks, sends, shows } from "./play.ts";

export default { title: "Parts" } satisfies Meta;

function InChat({ children, className, texts = [] }: { children: ReactNode; className?: string; texts?: string[] }) {
  const [chat] = useState(() => createChat({ url: "/api/ai", initialMessages: conversation(...texts) }));
  return (
    <Chat.Root chat={chat} className={className}>
      {children}
    </Chat.Root>
  );
}

/** The parts as they look without any stylesheet. */
export const ChatParts: StoryObj = {
  name: "Chat",
  render: () => (
    <InChat>
      <Chat.Viewport style={{ height: 200, overflow: "auto" }}>
        <Chat.Empty>
          <Chat.Suggestion>Plan a day in Lisbon</Chat.Suggestion>
        </Chat.Empty>
        <Chat.Messages />
      </Chat.Viewport>
      <Chat.ScrollToBottom />
      <Chat.Error />
      <Chat.Announcer />
    </InChat>
  ),
  parameters: { script: "Walk through Alfama." },
  play: clicks("Plan a day in Lisbon", /Alfama/),
};

export const MessageParts: StoryObj = {
  name: "Message",
  render: () => (
    <InChat className="octet-parts" texts={["Plan a day in Lisbon", "Stay in bed."]}>
      <Chat.Messages>
        {({ role }) => (
          <Message.Root>
            <Message.Parts />
            <div data-part="actions">
              <Message.Branches />
              <Message.Copy />
              {role === "user" ? <Message.Edit /> : <Message.Regenerate />}
              <Message.Usage />
            </div>
          </Message.Root>
        )}
      </Chat.Messages>
    </InChat>
  ),
  play: clicks("Regenerate", /508 tokens/),
};

export const ReasoningParts: StoryObj = {
  name: "Reasoning",
  render: () => (
    <div className="octet-parts">
      <Reasoning.Root part={{ type: "reasoning", text: "Twice the ball is ten.", durationMs: 4200 }}>
        <Reasoning.Trigger />
        <Reasoning.Content />
      </Reasoning.Root>
    </div>
  ),
  play: clicks("Thought for 4 s", "Twice the ball is ten."),
};

const CALLS = [
  ...(["streaming", "ready", "needs-approval", "running", "denied", "cancelled"] as const).map((state) => call(state)),
  call("done", { result: { sent: true } }),
  call("error", { error: "The mailbox is full." }),
];

export const ToolParts: StoryObj = {
  name: "Tool",
  render: () => (
    <InChat className="octet-parts">
      {CALLS.map((part) => (
        <Tool.Root key={part.id} part={part} style={{ marginBottom: 12 }} />
      ))}
    </InChat>
  ),
  play: shows("Approve"),
};

export const ComposerParts: StoryObj = {
  name: "Composer",
  render: () => (
    <InChat>
      <Composer.Root>
        <Composer.Queued />
        <Composer.Attachments />
        <Composer.Input />
        <Composer.Attach />
        <Composer.Send />
        <Composer.Stop />
      </Composer.Root>
    </InChat>
  ),
  parameters: { script: [{ pause: true }] },
  play: sends("Hello", "Stop"),
};

const storage = memoryStorage();

export const ChatListParts: StoryObj = {
  name: "ChatList",
  loaders: () =>
    Promise.all(
      ["Lisbon", "Oslo"].map((id) =>
        storage.save({ version: 1, id, title: id, updatedAt: 0, leafId: null, messages: [], removed: [] }),
      ),
    ),
  render: function Render() {
    const [id, setId] = useState("Oslo");
    return (
      <ChatList.Root storage={storage} value={id} onValueChange={setId}>
        <ChatList.New />
        <ChatList.Items>
          <ChatList.Delete />
        </ChatList.Items>
      </ChatList.Root>
    );
  },
  play: shows("Lisbon"),
};

export const MarkdownText: StoryObj<{ text: string; streaming: boolean }> = {
  name: "Markdown",
  args: { text: TOUR, streaming: false },
  render: ({ text, streaming }) => (
    <div className="octet-parts">
      <Markdown text={text} streaming={streaming} highlight={shiki} math={katex} />
    </div>
  ),
  play: shows("yield"),
};
