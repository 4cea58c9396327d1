import type { ChatMessage, ToolCall } from "octet-chat";
import type { ScriptStep } from "octet-chat/testing";

/** The default script of a story: reasoning, a tool call, text, a source and usage. */
export const ANSWER: ScriptStep[] = [
  { reasoning: "They want a plan, so the weather comes first." },
  { tool: "get_weather", args: { city: "Lisbon" }, result: { celsius: 18, sky: "sunny" } },
  "It will be **sunny and 18 °C**, so walk:\n\n1. Morning in Alfama\n2. Tram 28 to Estrela\n3. Sunset by the river",
  { type: "source", url: "https://example.com/lisbon", title: "A guide to Lisbon" },
  { usage: { prompt_tokens: 412, completion_tokens: 96, cost: 0.0021 } },
];

const CITIES = ["Lisbon", "Rome", "Oslo"];

/** A script that makes several calls and asks for an approval. The second request completes it. */
export const AGENT_RUN = (_: unknown, index: number): ScriptStep[] =>
  index
    ? [{ type: "tool-result", id: "room", result: "Held" }, "That is settled."]
    : [
        { reasoning: "Three cities to compare. The weather comes first, and then the fares." },
        ...CITIES.map((city, rank) => ({ tool: "get_weather", args: { city }, result: { celsius: 18 - 8 * rank } })),
        ...CITIES.map((to, rank) => ({ tool: "search_flights", args: { to }, result: { euros: 96 + 35 * rank } })),
        "**Lisbon** is the warmest, and the cheapest to reach.\n\n| City | Weather | Flight |\n| - | - | -: |\n",
        "| Lisbon | 18 °C | €96 |\n| Rome | 10 °C | €131 |\n| Oslo | 2 °C | €166 |\n\nShall I hold a room?",
        { tool: "book_hotel", id: "room", args: { hotel: "Casa do Miradouro", nights: 2, total: "€248" } },
        { type: "tool-approval", id: "room", token: "t" },
      ];

/** A tool call in the given state. */
export const call = (state: ToolCall["state"], more?: Partial<ToolCall>): ToolCall => ({
  type: "tool-call",
  id: state,
  name: "send_email",
  args: { to: "team@example.com" },
  argsText: '{"to":"team@example.com"}',
  state,
  ...more,
});

/** Messages with these texts, alternating between the user and the assistant. */
export const conversation = (...texts: string[]): ChatMessage[] =>
  texts.map((text, index) => ({
    id: `m${index}`,
    role: index % 2 ? "assistant" : "user",
    parts: [{ type: "text", text }],
  }));
