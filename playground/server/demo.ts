import { scriptedModel, type OpenAIMessage } from "octet-chat/server";
import type { ScriptStep } from "octet-chat/testing";
import { agentStep } from "./agent-run.ts";
import { LONG, TOUR } from "./texts.ts";

type Input = { messages?: OpenAIMessage[]; speed?: number };

const SCENARIOS: [RegExp, ScriptStep[]][] = [
  [
    /reason/i,
    [
      {
        reasoning:
          "A bat and a ball cost 110 cents, and the bat costs 100 more. The quick answer is 10, but then the bat is 110 and the sum 120. So twice the ball is 10.",
      },
      "The ball costs **5 cents**, and the bat 105.",
    ],
  ],
  [/markdown|tour/i, [TOUR, { type: "source", url: "https://commonmark.org", title: "CommonMark" }]],
  [/long/i, [LONG]],
  [/error/i, ["This answer starts well, and then the provider ", { error: "The scripted model failed on purpose." }]],
  [/\bcut\b/i, ["This answer is about to lose its provider in the middle of a ", { cut: true }]],
  [
    /email|approv/i,
    [
      "I will send it once you agree.",
      { tool: "send_email", args: { to: "team@example.com", subject: "Lunch at noon?" } },
    ],
  ],
  [/time|browser/i, [{ tool: "get_time" }]],
  [
    /ask|choose/i,
    [{ tool: "ask_user", args: { question: "Which unit do you prefer?", options: ["Celsius", "Fahrenheit"] } }],
  ],
  [
    /weather|tool/i,
    [
      "Checking both.",
      { tool: "get_weather", args: { city: "Lisbon" } },
      { tool: "get_weather", args: { city: "Oslo" } },
    ],
  ],
];

const HELLO: ScriptStep[] = [
  { reasoning: "There is no real model behind this. I should say so first, and then show a tool call." },
  "Hello! I am a **scripted demo model**, so I need no API key and cannot read what you wrote. Everything else is real: I send OpenAI-style SSE, the server turns it into the binary wire, and this page decodes it.\n\nHere is a tool call:",
  { tool: "get_weather", args: { city: "Lisbon" } },
];

function stepsFor(messages: OpenAIMessage[]): ScriptStep[] {
  const question = messages.findLastIndex(({ role }) => role === "user");
  const asked = JSON.stringify(messages[question]?.content ?? "").slice(0, 200);
  if (/weekend|agent/i.test(asked)) return agentStep(messages.slice(question + 1));
  const results = messages.slice(messages.findLastIndex(({ role }) => role !== "tool") + 1);
  if (results.length) {
    const list = results.map(({ content }) => `- \`${content as string}\``).join("\n");
    return [
      `This came back:\n\n${list}\n\nA real model would go on from there. Try another scenario, or press Stop half way.`,
    ];
  }
  return SCENARIOS.find(([pattern]) => pattern.test(asked))?.[1] ?? HELLO;
}

export const DEMO_MODEL = "scripted-demo";

/** The demo model for one request, at the speed that the page asks for, in deltas a second. */
export function demoModel({ messages = [], speed }: Input) {
  const steps = stepsFor(messages);
  const tokens = (value: unknown) => Math.ceil(JSON.stringify(value).length / 4);
  const usage = { prompt_tokens: tokens(messages), completion_tokens: tokens(steps), model: DEMO_MODEL };
  return scriptedModel([...steps, { usage }], { format: "sse", delayMs: 1000 / Math.max(1, Number(speed) || 30) });
}
