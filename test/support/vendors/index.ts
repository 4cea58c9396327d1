import { anthropic, gemini, openai, openaiResponses, workersAI } from "octet-chat/server";
import { sse, utf8 } from "../streams.ts";
import { claude } from "./anthropic.ts";
import { deepSeek, mistral, openAIChat, openRouter, template, workers } from "./chat.ts";
import { vertex } from "./gemini.ts";
import { createResponses } from "./responses.ts";
import { Refusal } from "./rules.ts";

const THINKING = { thinking: { type: "enabled", budget_tokens: 9000 } };

/** Each vendor's provider, its stand-in, and the options that reach it. */
const VENDORS = {
  responses: () => [openaiResponses, createResponses()],
  chat: () => [openai, openAIChat],
  claude: () => [anthropic, claude, { params: THINKING }],
  gemini: () => [gemini, vertex],
  mistral: () => [openai, mistral, { baseURL: "https://api.mistral.ai/v1" }],
  deepSeek: () => [openai, deepSeek, { baseURL: "https://api.deepseek.com" }],
  openRouter: () => [openai, openRouter, { baseURL: "https://openrouter.ai/api/v1" }],
  template: () => [openai, template, { baseURL: "http://127.0.0.1:8000/v1" }],
  workers: () => [workersAI, workers, { account: "account" }],
};

export const VENDOR_NAMES = Object.keys(VENDORS);

/**
 * A provider whose injected `fetch` refuses what its vendor would. Otherwise it plays `nextPlan()`, which says what the
 * model does, and with `status`, `cutAt` or `hangsAt` (a share of the events) how the reply fails.
 */
export function standIn(name, nextPlan, options = {}) {
  const [provider, vendor, own] = VENDORS[name]();
  const [sent, refusals] = [[], []];

  async function fetch(_, init) {
    const body = JSON.parse(init.body);
    sent.push(body);
    try {
      vendor.check(body);
    } catch (thrown) {
      if (!(thrown instanceof Refusal)) throw thrown;
      refusals.push(thrown.message);
      return Response.json({ error: { message: `Refused: ${thrown.message}` } }, { status: 400 });
    }
    const plan = nextPlan();
    if (plan.status) return new Response("Out of order", { status: plan.status });
    const events = vendor.write(plan, body);
    const text = sse(...events.slice(0, Math.floor((plan.cutAt ?? plan.hangsAt ?? 1) * events.length)));
    if (plan.hangsAt === undefined) return new Response(text);
    plan.onHang();
    return new Response(new ReadableStream({ start: (stream) => stream.enqueue(utf8(`:\n${text}`)) }));
  }

  return { sent, refusals, model: provider({ apiKey: "key", model: "m", fetch, ...own, ...options }) };
}

/** Gives these plans in turn, and then the last one again. */
export const inTurn =
  (...plans) =>
  () =>
    plans.length > 1 ? plans.shift() : plans[0];
