import type { Meta, StoryObj } from "@storybook/react-vite";
import { memoryStorage } from "octet-chat";
import { ChatStream } from "octet-chat/react";
import { AGENT_RUN, ANSWER, conversation } from "./fixtures.ts";
import { clicks, sends, shows } from "./play.ts";

export default {
  title: "ChatStream",
  component: ChatStream,
  args: { url: "/api/ai", smooth: true, pinQuestion: true, showUsage: false, autoFocus: false },
  argTypes: {
    url: { control: false },
    theme: { control: "inline-radio", options: ["light", "dark"] },
    dir: { control: "inline-radio", options: ["ltr", "rtl"] },
    suggestions: { control: "object" },
    labels: { control: "object" },
    throttleMs: { control: { type: "range", min: 0, max: 500 } },
    className: { control: "text" },
    style: { control: "object" },
  },
} satisfies Meta<typeof ChatStream>;

type Story = StoryObj<typeof ChatStream>;

const PAUSE = { pause: true };

export const AgentRun: Story = {
  name: "An agent’s run",
  args: {
    toolLabels: {
      get_weather: ({ args }) => `Checking the weather in ${args.city as string}`,
      book_hotel: "Hold a room",
    },
  },
  parameters: { script: AGENT_RUN },
  play: sends("Plan a weekend away", "Needs approval"),
};

export const Empty: Story = {
  args: { suggestions: ["Plan a day in Lisbon", "Explain a stack trace"] },
  play: shows("How can I help?"),
};

export const Answered: Story = { play: sends("Plan a day in Lisbon", "Sunset by the river") };

export const WithUsage: Story = { args: { showUsage: true }, play: sends("Plan a day in Lisbon", /508 tokens/) };

export const EmptyAnswer: Story = { parameters: { script: [] }, play: sends("Hello", "Try again") };

export const Thinking: Story = {
  parameters: { script: [ANSWER[0], PAUSE] },
  play: sends("Plan a day in Lisbon", /comes first/),
};

export const Streaming: Story = {
  parameters: { script: ["A half-written **bold phrase shows no marks", PAUSE] },
  play: sends("Go on", "bold phrase shows no marks"),
};

export const Queued: Story = { parameters: { script: [PAUSE] }, play: sends("First{Enter}And then this", "Queued") };

export const Failed: Story = {
  parameters: { script: ["It started well, and", { error: "The model is overloaded." }] },
  play: sends("Hello", "Retry"),
};

export const LengthLimit: Story = {
  parameters: { script: ["Once upon a", { type: "end", reason: "length" }] },
  play: sends("A story", /length limit/),
};

export const Approval: Story = {
  parameters: {
    script: (_: unknown, index: number) =>
      index
        ? [{ type: "tool-result", id: "c", result: "Sent" }, "That is settled."]
        : [
            { tool: "send_email", id: "c", args: { to: "team@example.com" } },
            { type: "tool-approval", id: "c", token: "t" },
          ],
  },
  play: sends("Tell the team", "Needs approval"),
};

export const Branches: Story = {
  args: { initialMessages: conversation("Plan a day in Lisbon", "Stay in bed.") },
  play: clicks("Regenerate", "2/2"),
};

export const Attachments: Story = {
  async play(context) {
    const files = [new File(["a,b"], "prices.csv"), new File([], "empty.txt")];
    await context.userEvent.upload(context.canvasElement.querySelector<HTMLInputElement>("[type=file]")!, files);
    await shows(/is empty/)(context);
  },
};

export const RightToLeft: Story = {
  args: {
    dir: "rtl",
    labels: { placeholder: "اسأل عن أي شيء" },
    initialMessages: conversation(
      "كيف أطبع نصًا؟",
      "استخدم الدالة `print()`:\n\n```py\nprint('hello')\n```\n\n- سهل\n- سريع\n\nEnglish keeps its own direction.",
    ),
  },
  play: shows("سريع"),
};

export const LongHistory: Story = {
  args: { initialMessages: conversation(...Array.from({ length: 200 }, (_, index) => `Message ${index + 1}`)) },
  play: shows("Message 200"),
};

export const SavedChats: Story = {
  args: { storage: memoryStorage(), chatList: true },
  play: sends("Plan a day in Lisbon", "Sunset by the river"),
};

const never = () => new Promise<never>(() => {});

export const Loading: Story = { args: { storage: { ...memoryStorage(), load: never } }, play: shows("Loading…") };

export const LoadFailed: Story = {
  args: { storage: { ...memoryStorage(), load: () => Promise.reject(new Error("The database is locked.")) } },
  play: shows("This chat could not be loaded."),
};

export const Unsaved: Story = {
  args: { storage: { ...memoryStorage(), save: never } },
  play: sends("Plan a day in Lisbon", "Not saved yet."),
};

export const Unanswered: Story = {
  args: { initialMessages: conversation("Plan a day in Lisbon") },
  play: shows("This message has no answer."),
};

export const QueuePaused: Story = {
  parameters: { script: [{ delay: 1500 }, { error: "The model is overloaded." }] },
  play: sends("One{Enter}Two{Enter}Three", /Queued messages are paused/),
};

export const AnsweringInList: Story = {
  args: { storage: memoryStorage(), chatList: true },
  parameters: { script: ["First, the castle.", PAUSE] },
  play: sends("Plan a day in Lisbon", "First, the castle."),
};

export const Themed: Story = {
  args: {
    style: {
      "--octet-accent": "#6d28d9",
      "--octet-on-accent": "#fff",
      "--octet-radius": "4px",
      "--octet-font": "Georgia, serif",
    } as object,
  },
  play: Answered.play,
};
