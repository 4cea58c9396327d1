import type { Meta, StoryObj } from "@storybook/react-vite";
import { ChatStream, useChatContext, useComposer, useMessage, type ComposerHandle } from "octet-chat/react";
import { useRef, useState } from "react";
import { conversation } from "./fixtures.ts";
import { clicks, sends, shows } from "./play.ts";

export default { title: "Adding to ChatStream" } satisfies Meta;

function Picker({ onChange }: { onChange: (model: string) => void }) {
  return (
    <select aria-label="Model" onChange={({ target }) => onChange(target.value)}>
      <option>Fast</option>
      <option>Thorough</option>
    </select>
  );
}

export const ModelPicker: StoryObj = {
  render: function Render() {
    const [model, setModel] = useState("Fast");
    const [components] = useState({ ComposerTools: () => <Picker onChange={setModel} /> });
    return <ChatStream url="/api/ai" body={{ model }} components={components} />;
  },
  parameters: { script: ({ model }: { model: string }) => `Answered by ${model}.` },
  async play(context) {
    await context.userEvent.selectOptions(await context.canvas.findByRole("combobox"), "Thorough");
    await sends("Hello", "Answered by Thorough.")(context);
  },
};

export const PromptButtonOutside: StoryObj = {
  render: function Render() {
    const composer = useRef<ComposerHandle>(null);
    function ask() {
      composer.current?.setText("Plan a day in Lisbon");
      composer.current?.submit();
    }
    return (
      <>
        <button onClick={ask}>Ask for a plan</button>
        <ChatStream url="/api/ai" composerRef={composer} style={{ height: "90dvh" }} />
      </>
    );
  },
  play: clicks("Ask for a plan", "Sunset by the river"),
};

function Feedback() {
  const { id, role, rating } = useMessage();
  const { rate } = useChatContext();
  return role === "assistant" && <button onClick={() => rate(id, "down")}>{rating ? "Reported" : "Report"}</button>;
}

export const FeedbackButton: StoryObj = {
  render: () => (
    <ChatStream
      url="/api/ai"
      initialMessages={conversation("What is 2 + 2?", "5")}
      components={{ MessageActions: Feedback }}
    />
  ),
  play: clicks("Report", "Reported"),
};

const Header = () => <strong>Trip planner</strong>;
const Footer = () => <small>{useComposer().text.length} of 2,000 characters</small>;
const Avatar = () => <strong aria-hidden>{useMessage().role === "user" ? "Me" : "AI"}</strong>;

export const HeaderFooterAndAvatars: StoryObj = {
  render: () => (
    <ChatStream
      url="/api/ai"
      initialMessages={conversation("Where to?", "Lisbon.")}
      components={{ Header, Footer, Avatar }}
    />
  ),
  play: shows("0 of 2,000 characters"),
};
