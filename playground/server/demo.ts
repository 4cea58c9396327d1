// The scripted model that lets the playground run without an API key. It picks a scenario from keywords in the question.
import { scriptedModel, type OpenAIMessage } from "octet-chat/server";
import type { ScriptStep } from "octet-chat/testing";
import { getAgentStep } from "./agent-run.ts";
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

function chooseSteps(messages: OpenAIMessage[]): ScriptStep[] {
  const questionIndex = messages.findLastIndex(({ role }) => role === "user");
  const questionText = JSON.stringify(messages[questionIndex]?.content ?? "").slice(0, 200);
  if (/weekend|agent/i.test(questionText)) return getAgentStep(messages.slice(questionIndex + 1));
  const lastNonToolIndex = messages.findLastIndex(({ role }) => role !== "tool");
  const toolResults = messages.slice(lastNonToolIndex + 1);
  if (toolResults.length) {
    const list = toolResults.map(({ content }) => `- \`${content as string}\``).join("\n");
    return [
      `This came back:\n\n${list}\n\nA real model would continue from there. Try another scenario, or press Stop half way.`,
    ];
  }
  for (const [pattern, steps] of SCENARIOS) {
    if (pattern.test(questionText)) return steps;
  }
  return HELLO;
}

export const DEMO_MODEL = "scripted-demo";

const DEFAULT_SPEED = 30;

const estimateTokens = (value: unknown) => Math.ceil(JSON.stringify(value).length / 4);

/** Creates the demo model for one request. `speed` comes from the page, in deltas per second. */
export function createDemoModel({ messages = [], speed }: Input) {
  const steps = chooseSteps(messages);
  const usage = {
    prompt_tokens: estimateTokens(messages),
    completion_tokens: estimateTokens(steps),
    model: DEMO_MODEL,
  };
  const deltasPerSecond = Math.max(1, Number(speed) || DEFAULT_SPEED);
  return scriptedModel([...steps, { usage }], { format: "sse", delayMs: 1000 / deltasPerSecond });
}
