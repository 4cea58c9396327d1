// Routes and models built on the real AI SDK and AG-UI packages, which tests call through an injected `fetch`.
import { EventSchema, RunAgentInputSchema } from "@ag-ui/core/schemas";
import { EventEncoder } from "@ag-ui/encoder";
import * as ai6 from "ai";
import * as ai5 from "ai5";
import * as ai7 from "ai7";

globalThis.AI_SDK_LOG_WARNINGS = false;

export const SDKS = [
  { major: 5, ai: ai5, version: "v2" },
  { major: 6, ai: ai6, version: "v3" },
  { major: 7, ai: ai7, version: "v4" },
];

/** Serves `handle` as a framework would, with a 500 if it throws. `bodies` records each request's JSON. */
export function createRoute(handle) {
  const bodies = [];
  async function fetch(url, init) {
    const request = new Request(url, init);
    bodies.push(await request.json());
    try {
      return await handle(bodies.at(-1), request);
    } catch (error) {
      return new Response(error.message, { status: 500 });
    }
  }
  return { url: "http://localhost/api/chat", fetch, bodies };
}

/** The AI SDK's stream parts for one text or reasoning block. */
export const block = (type, delta, providerMetadata?, id = type) => [
  { type: `${type}-start`, id },
  { type: `${type}-delta`, id, delta },
  { type: `${type}-end`, id, providerMetadata },
];
/** The AI SDK's stream part for a tool call. */
export const call = (toolCallId, toolName, input = {}, more = {}) => ({
  type: "tool-call",
  toolCallId,
  toolName,
  input: JSON.stringify(input),
  ...more,
});

/**
 * A mock language model for one version of the AI SDK's specification. Each reply is a text or a list of stream parts.
 * A `finish` part is added to it, unless the list ends with null.
 */
export function languageModel(version, ...replies) {
  const calls = [];
  function finish(reason) {
    if (version === "v2")
      return { type: "finish", finishReason: reason, usage: { inputTokens: 3, outputTokens: 2, cachedInputTokens: 1 } };
    return {
      type: "finish",
      finishReason: { unified: reason },
      usage: { inputTokens: { total: 3, cacheRead: 1 }, outputTokens: { total: 2 } },
    };
  }
  async function doStream(options) {
    calls.push(options);
    const reply = replies.shift();
    const parts = typeof reply === "string" ? block("text", reply) : reply.flat();
    const reason = parts.some((part) => part?.type === "tool-call" && !part.providerExecuted) ? "tool-calls" : "stop";
    return { stream: ReadableStream.from(parts.at(-1) === null ? parts.slice(0, -1) : [...parts, finish(reason)]) };
  }
  return {
    specificationVersion: version,
    provider: "mock",
    modelId: "m",
    supportedUrls: { "*/*": [/./] },
    doStream,
    calls,
  };
}

/** Summarises the latest prompt of a mock language model, with one line per message. */
export const summarizePrompt = ({ calls }) =>
  calls.at(-1).prompt.map(({ role, content }) => {
    const summarise = ({ type, text, toolName, output, mediaType }) =>
      text ?? mediaType ?? (type === "tool-call" ? `${toolName}()` : `${toolName}=${output.value ?? output.type}`);
    return `${role}: ${typeof content === "string" ? content : content.map(summarise).join(" | ")}`;
  });

/** The chat route from the AI SDK's documentation, including the SDK's validation of messages. */
export const sdkRoute = (ai, model, settings = {}, streamOptions = {}) =>
  createRoute(async (body, { signal }) => {
    const messages = await ai.validateUIMessages({ messages: body.messages, tools: settings.tools });
    const result = ai.streamText({
      model,
      messages: await ai.convertToModelMessages(messages),
      stopWhen: ai.stepCountIs(5),
      maxRetries: 0,
      abortSignal: signal,
      onError() {},
      ...settings,
    });
    return result.toUIMessageStreamResponse({
      originalMessages: messages,
      sendSources: true,
      onError: (error) => error.message,
      ...streamOptions,
    });
  });

/**
 * An AG-UI endpoint that validates its requests and events against the protocol's schemas. Each run is a list of the
 * events after RUN_STARTED, or a function of the request that returns one.
 */
export const agentRoute = (...runs) =>
  createRoute((body, { headers }) => {
    const { threadId, runId } = RunAgentInputSchema.parse(body);
    const encoder = new EventEncoder({ accept: headers.get("accept") });
    const run = runs.shift();
    const events = [{ type: "RUN_STARTED" }, ...(typeof run === "function" ? run(body) : run).flat()];
    const bytes = events.map((event) => {
      const needsIds = event.type === "RUN_STARTED" || event.type === "RUN_FINISHED";
      return encoder.encodeBinary(EventSchema.parse(needsIds ? { threadId, runId, ...event } : event));
    });
    return new Response(Buffer.concat(bytes), { headers: { "content-type": encoder.getContentType() } });
  });
