import type { ChatMessage, ToolCall } from "octet-chat";
import type { ScriptStep } from "octet-chat/testing";

export const ANSWER: ScriptStep[] = [
  { reasoning: "They want a plan, so the weather comes first." },
  { tool: "get_weather", args: { city: "Lisbon" }, result: { celsius: 18, sky: "sunny" } },
  "It will be **sunny and 18 °C**, so walk:\n\n1. Morning in Alfama\n2. Tram 28 to Estrela\n3. Sunset by the river",
  { type: "source", url: "https://example.com/lisbon", title: "A guide to Lisbon" },
  { usage: { prompt_tokens: 412, completion_tokens: 96, cost: 0.0021 } },
];

export const call = (state: ToolCall["state"], more?: Partial<ToolCall>): ToolCall => ({
  type: "tool-call",
  id: state,
  name: "send_email",
  args: { to: "team@example.com" },
  argsText: '{"to":"team@example.com"}',
  state,
  ...more,
});

export const conversation = (...texts: string[]): ChatMessage[] =>
  texts.map((text, index) => ({
    id: `m${index}`,
    role: index % 2 ? "assistant" : "user",
    parts: [{ type: "text", text }],
  }));
