import { anthropic, gemini, openai, openaiResponses, workersAI } from "octet-chat/server";
import { sse, utf8 } from "../streams.ts";
import { claude } from "./anthropic.ts";
import { deepSeek, mistral, openAIChat, openRouter, template, workers } from "./chat.ts";
import { vertex } from "./gemini.ts";
import { createResponses } from "./responses.ts";
import { Refusal } from "./rules.ts";

const THINKING = { thinking: { type: "enabled", budget_tokens: 9000 } };

/** For each vendor: the provider function, the mock of its API, and the provider options that select it. */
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
 * Creates a model whose injected `fetch` is a strict mock of the named vendor. It records each request body in `sent`, and
 * the reason for each rejection in `refusals`. It answers a valid request as `nextPlan()` describes:
 *
 * - `thinking`, `searches`, `text`, `calls` and `reason` say what the model writes.
 * - `status` fails the request with that HTTP status.
 * - `cutAt` ends the stream after that fraction of its events.
 * - `hangsAt` leaves the stream open after that fraction of its events, and calls `onHang`.
 */
export function mockVendor(name, nextPlan, options = {}) {
  const [provider, vendor, vendorOptions] = VENDORS[name]();
  const sent = [];
  const refusals = [];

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
    const fractionSent = plan.cutAt ?? plan.hangsAt ?? 1;
    const text = sse(...events.slice(0, Math.floor(fractionSent * events.length)));
    if (plan.hangsAt === undefined) return new Response(text);
    plan.onHang();
    return new Response(new ReadableStream({ start: (stream) => stream.enqueue(utf8(`:\n${text}`)) }));
  }

  return { sent, refusals, model: provider({ apiKey: "key", model: "m", fetch, ...vendorOptions, ...options }) };
}

/** Creates a `nextPlan` function that returns these plans in order, and then repeats the last. */
export const inTurn =
  (...plans) =>
  () =>
    plans.length > 1 ? plans.shift() : plans[0];
