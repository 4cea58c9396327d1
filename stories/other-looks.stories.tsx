import type { Meta, StoryObj } from "@storybook/react-vite";
import type { ToolCall } from "octet-chat";
import { Chat, Composer, Message, Tool, useChat } from "octet-chat/react";
import "./other-looks.css";
import { sends } from "./play.ts";

export default { title: "Other looks", play: sends("Plan a day in Lisbon", "A guide to Lisbon") } satisfies Meta;

function CommandLine({ part }: { part: ToolCall }) {
  return (
    <Tool.Root part={part}>
      $ <Tool.Name /> {part.argsText} <Tool.Approve>[y]</Tool.Approve> <Tool.Deny>[n]</Tool.Deny>
      <Tool.Result />
    </Tool.Root>
  );
}

export const Terminal: StoryObj = {
  render: function Render() {
    const { store } = useChat({ url: "/api/ai" });
    return (
      <Chat.Root chat={store} className="look terminal" components={{ Tool: CommandLine }}>
        <Chat.Viewport>
          <Chat.Empty>Ready. Type a question.</Chat.Empty>
          <Chat.Messages />
        </Chat.Viewport>
        <Chat.ScrollToBottom>[more]</Chat.ScrollToBottom>
        <Chat.Error />
        <Composer.Root>
          <Composer.Queued />
          <Composer.Input placeholder="" />
          <Composer.Stop>[stop]</Composer.Stop>
          <Composer.Send>[send]</Composer.Send>
        </Composer.Root>
        <Chat.Announcer />
      </Chat.Root>
    );
  },
};

const Step = ({ part }: { part: ToolCall }) => (
  <Tool.Root part={part} render={<small />}>
    Used <Tool.Name /> <Tool.Approve /> <Tool.Deny />
  </Tool.Root>
);
const Hidden = () => null;

export const SupportWidget: StoryObj = {
  render: function Render() {
    const { store } = useChat({ url: "/api/ai" });
    return (
      <Chat.Root chat={store} className="look widget" components={{ Tool: Step, Reasoning: Hidden }}>
        <h1>Travel desk</h1>
        <Chat.Viewport>
          <Chat.Empty>
            <Chat.Suggestion>Change my booking</Chat.Suggestion>
          </Chat.Empty>
          <Chat.Messages>
            <Message.Root render={<article />} />
          </Chat.Messages>
        </Chat.Viewport>
        <Chat.ScrollToBottom />
        <Chat.Error />
        <Composer.Root>
          <Composer.Queued />
          <Composer.Input placeholder="Write to us" />
          <Composer.Stop />
          <Composer.Send />
        </Composer.Root>
        <Chat.Announcer />
      </Chat.Root>
    );
  },
};
