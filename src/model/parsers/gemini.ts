import { createError } from "../../protocol/error.ts";
import { createPartialArgsWriter, type PartialArg } from "./gemini-partial-args.ts";
import type { Dialect, EventWriter } from "./event-writer.ts";

type FunctionCall = { id?: string; name?: string; args?: object; willContinue?: boolean; partialArgs?: PartialArg[] };
type GeminiPart = {
  text?: string;
  thought?: boolean;
  thoughtSignature?: string;
  functionCall?: FunctionCall;
  inlineData?: { mimeType: string; data: string };
  executableCode?: object;
  codeExecutionResult?: object;
};
type Link = { uri?: string; title?: string };
type Chunk = {
  candidates?: {
    index?: number;
    content?: { parts?: GeminiPart[] };
    finishReason?: string;
    groundingMetadata?: { groundingChunks?: { web?: Link; maps?: Link; retrievedContext?: Link }[] };
    citationMetadata?: { citationSources?: Link[]; citations?: Link[] };
  }[];
  promptFeedback?: { blockReason?: string };
  usageMetadata?: Record<string, number | undefined>;
};

/** A signed part as it came, or else the signature of the call that follows, and whether Gemini gave that call an id. */
export type GeminiState = GeminiPart & { ofCall?: true; hasId?: true };

const FAILED = /^(MALFORMED_|UNEXPECTED_|OTHER)/;
const FILTERED = /SAFETY|RECITATION|BLOCKLIST|PROHIBITED_CONTENT|SPII/;

function createReader(sink: EventWriter) {
  let openCall: { id: string; writer: ReturnType<typeof createPartialArgsWriter> } | undefined;
  let codeCallId = "";
  let silent = true;

  function flush() {
    if (openCall) sink.args(openCall.id, openCall.writer.close());
    openCall = undefined;
  }

  function readCall({ id, name, args, willContinue, partialArgs }: FunctionCall) {
    if (name) {
      const callId = sink.startCall(id, name);
      if (args) return sink.args(callId, args);
      openCall = { id: callId, writer: createPartialArgsWriter() };
    }
    for (const arg of partialArgs ?? []) if (openCall) sink.args(openCall.id, openCall.writer.add(arg));
    if (!willContinue && !partialArgs) flush();
  }

  function readPart(part: GeminiPart) {
    const { thoughtSignature, functionCall, inlineData } = part;
    if (functionCall?.name) flush();
    if (thoughtSignature || part.thought) sink.working();
    silent &&= !(functionCall ?? inlineData ?? (!part.thought && part.text));
    if (!functionCall && (thoughtSignature || (inlineData && !part.thought))) sink.keep(part);
    if (functionCall && (thoughtSignature || functionCall.id)) {
      sink.keep({ thoughtSignature, ofCall: true, ...(functionCall.id && { hasId: true }) });
    }
    if (functionCall) readCall(functionCall);
    else if (part.thought) sink.reasoning(part.text);
    else if (inlineData) sink.file(inlineData.mimeType, inlineData.data);
    else if (part.executableCode)
      sink.args((codeCallId = sink.startCall(null, "code_execution", true)), part.executableCode);
    else if (part.codeExecutionResult) sink.providerResult(codeCallId, part.codeExecutionResult);
    else sink.text(part.text);
  }

  function read({ candidates, promptFeedback, usageMetadata: usage }: Chunk) {
    if (usage && (usage.promptTokenCount ?? usage.candidatesTokenCount) !== undefined) {
      sink.setUsage({
        ...usage,
        prompt_tokens: (usage.promptTokenCount ?? 0) + (usage.toolUsePromptTokenCount ?? 0),
        completion_tokens: (usage.candidatesTokenCount ?? 0) + (usage.thoughtsTokenCount ?? 0),
        prompt_tokens_details: { cached_tokens: usage.cachedContentTokenCount ?? 0 },
      });
    }
    if (promptFeedback?.blockReason) sink.end("content_filter");
    const candidate = candidates?.find(({ index }) => !index);
    if (!candidate) return;
    const { content, groundingMetadata, citationMetadata, finishReason } = candidate;
    content?.parts?.forEach(readPart);
    const grounds = groundingMetadata?.groundingChunks?.map(
      (chunk) => chunk.web ?? chunk.maps ?? chunk.retrievedContext,
    );
    for (const link of [
      ...(grounds ?? []),
      ...(citationMetadata?.citationSources ?? citationMetadata?.citations ?? []),
    ]) {
      sink.source(link?.uri, link?.title);
    }
    if (!finishReason) return;
    if (silent && FAILED.test(finishReason)) {
      return sink.fail(createError("provider", `The model gave no answer: ${finishReason}.`, { retryable: true }));
    }
    // Closing a call that the limit cut short would pass half its arguments off as whole.
    if (finishReason === "STOP") flush();
    openCall = undefined;
    const known = finishReason === "STOP" ? "stop" : finishReason === "MAX_TOKENS" ? "length" : finishReason;
    sink.end(FILTERED.test(finishReason) ? "content_filter" : known);
  }

  return { read };
}

export const geminiContent: Dialect = {
  recognises: (event) => "candidates" in event || "promptFeedback" in event || "usageMetadata" in event,
  create: createReader,
};
