// The other kits' own packages, behind a `fetch`.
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

/** A route as a framework serves it: a throw is a 500. */
export function routeOf(handle) {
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

export const block = (type, delta, providerMetadata?, id = type) => [
  { type: `${type}-start`, id },
  { type: `${type}-delta`, id, delta },
  { type: `${type}-end`, id, providerMetadata },
];
export const call = (toolCallId, toolName, input = {}, more = {}) => ({
  type: "tool-call",
  toolCallId,
  toolName,
  input: JSON.stringify(input),
  ...more,
});

/** A language model of one version of the specification. A reply is text, or stream parts, and is finished unless it ends in null. */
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

/** What a model was last asked, a line for each message. */
export const promptOf = ({ calls }) =>
  calls.at(-1).prompt.map(({ role, content }) => {
    const brief = ({ type, text, toolName, output, mediaType }) =>
      text ?? mediaType ?? (type === "tool-call" ? `${toolName}()` : `${toolName}=${output.value ?? output.type}`);
    return `${role}: ${typeof content === "string" ? content : content.map(brief).join(" | ")}`;
  });

/** The route of the AI SDK's docs, with its own validation. */
export const sdkRoute = (ai, model, settings = {}, streamOptions = {}) =>
  routeOf(async (body, { signal }) => {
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

/** An AG-UI endpoint that holds both sides to the protocol's schemas. Each run lists the events after RUN_STARTED. */
export const agentRoute = (...runs) =>
  routeOf((body, { headers }) => {
    const { threadId, runId } = RunAgentInputSchema.parse(body);
    const encoder = new EventEncoder({ accept: headers.get("accept") });
    const run = runs.shift();
    const events = [{ type: "RUN_STARTED" }, ...(typeof run === "function" ? run(body) : run).flat()];
    const bytes = events.map((event) =>
      encoder.encodeBinary(EventSchema.parse(/^RUN_[SF]/.test(event.type) ? { threadId, runId, ...event } : event)),
    );
    return new Response(Buffer.concat(bytes), { headers: { "content-type": encoder.getContentType() } });
  });
