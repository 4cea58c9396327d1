import type { Meta, StoryObj } from "@storybook/react-vite";
import { createChat, memoryStorage } from "octet-chat";
import { Message, useAIObject, useAIStream, useChat, useChatList, useChatSelector } from "octet-chat/react";
import { useState } from "react";
import { clicks } from "./play.ts";

export default { title: "Hooks", decorators: (Story) => <div className="octet-parts">{Story()}</div> } satisfies Meta;

export const OneAnswer: StoryObj = {
  name: "useAIStream",
  render: function Render() {
    const { parts, status, start, stop, reset } = useAIStream({ url: "/api/ai" });
    return (
      <>
        <p>
          <button onClick={() => void start({ city: "Lisbon" })}>Start</button> <button onClick={stop}>Stop</button>{" "}
          <button onClick={reset}>Reset</button> <output>{status}</output>
        </p>
        <Message.Parts parts={parts} streaming={status === "streaming"} />
      </>
    );
  },
  play: clicks("Start", "done"),
};

export const OneObject: StoryObj = {
  name: "useAIObject",
  render: function Render() {
    const { object, status, start } = useAIObject<{ title: string; steps: string[] }>({ url: "/api/ai" });
    return (
      <>
        <button onClick={() => void start({ dish: "tea" })}>Start</button> <output>{status}</output>
        <p>{object?.title}</p>
        <ol>
          {object?.steps?.map((step, index) => (
            <li key={index}>{step}</li>
          ))}
        </ol>
      </>
    );
  },
  parameters: { script: '{"title": "A cup of tea", "steps": ["Boil the water", "Pour it on", "Wait three minutes"]}' },
  play: clicks("Start", "done"),
};

export const Conversation: StoryObj = {
  name: "useChat",
  render: function Render() {
    const { messages, status, sendMessage } = useChat({ url: "/api/ai" });
    return (
      <>
        <button onClick={() => void sendMessage("Plan a day in Lisbon")}>Ask</button> <output>{status}</output>
        {messages.map((message) => (
          <Message.Root key={message.id} message={message} />
        ))}
      </>
    );
  },
  play: clicks("Ask", "done"),
};

export const Selector: StoryObj = {
  name: "useChatSelector",
  render: function Render() {
    const [chat] = useState(() => createChat({ url: "/api/ai" }));
    const count = useChatSelector(chat, ({ messages }) => messages.length);
    return <button onClick={() => void chat.sendMessage("Hello")}>{count} messages, and no render for a token</button>;
  },
  play: clicks(/^0 messages/, /^2 messages/),
};

export const List: StoryObj = {
  name: "useChatList",
  render: function Render() {
    const [storage] = useState(memoryStorage);
    const { chats } = useChatList(storage);
    const add = () =>
      void createChat({ url: "/api/ai", storage, id: `${chats.length}` }).sendMessage(`Chat ${chats.length + 1}`);
    return (
      <>
        <button onClick={add}>Add a chat</button>
        <ul>
          {chats.map(({ id, title }) => (
            <li key={id}>{title}</li>
          ))}
        </ul>
      </>
    );
  },
  play: clicks("Add a chat", "Chat 1"),
};
