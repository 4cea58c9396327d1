import { createError } from "../../protocol/error.ts";
import type { CompletionUsage } from "../../protocol/events.ts";
import type { EventWriter } from "./event-writer.ts";
import { PartialArgsSerializer, type PartialArg } from "./gemini-partial-args.ts";
import type { Parser, ParserDefinition } from "./parser.ts";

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
type Candidate = {
  index?: number;
  content?: { parts?: GeminiPart[] };
  finishReason?: string;
  groundingMetadata?: { groundingChunks?: { web?: Link; maps?: Link; retrievedContext?: Link }[] };
  citationMetadata?: { citationSources?: Link[]; citations?: Link[] };
};
type Usage = Record<string, number | undefined>;
type Chunk = { candidates?: Candidate[]; promptFeedback?: { blockReason?: string }; usageMetadata?: Usage };

/** What Gemini needs back in the next request: a part exactly as it came, or the signature of a function call. */
export type GeminiState = GeminiPart & {
  /** This is not a part. It describes the function call that follows it. */
  ofCall?: true;
  /** Gemini gave that call its id. */
  hasId?: true;
};

/** Finish reasons that start with one of these mean that generation went wrong, as in `MALFORMED_FUNCTION_CALL`. */
const FAILURE_PREFIXES = ["MALFORMED_", "UNEXPECTED_", "OTHER"];
/** Finish reasons that contain one of these mean that a filter stopped the answer, as in `IMAGE_SAFETY`. */
const FILTER_KEYWORDS = ["SAFETY", "RECITATION", "BLOCKLIST", "PROHIBITED_CONTENT", "SPII"];

/** Parses replies of Gemini's `generateContent` and `streamGenerateContent`, from the Gemini API or Vertex AI. */
export const geminiParser: ParserDefinition = {
  canParse: (event) => "candidates" in event || "promptFeedback" in event || "usageMetadata" in event,
  create: (writer) => new GeminiParser(writer),
};

class GeminiParser implements Parser {
  readonly #writer: EventWriter;
  /** The function call whose arguments are still arriving. */
  #streamingCall: { id: string; args: PartialArgsSerializer } | undefined;
  /** The id of the latest code execution. Gemini's result does not say which one it belongs to. */
  #codeExecutionId = "";
  /** Whether there has been any text, file or function call. Reasoning does not count. */
  #hasAnswered = false;

  constructor(writer: EventWriter) {
    this.#writer = writer;
  }

  parse({ candidates, promptFeedback, usageMetadata: usage }: Chunk): void {
    if (usage && hasTokenCounts(usage)) this.#writer.setUsage(toCompletionUsage(usage));
    if (promptFeedback?.blockReason) this.#writer.end("content_filter");

    // Only the first candidate is read. Gemini omits an index of 0.
    const candidate = candidates?.find(({ index }) => !index);
    if (!candidate) return;
    candidate.content?.parts?.forEach((part) => this.#readPart(part));
    this.#readSources(candidate);
    if (candidate.finishReason) this.#finish(candidate.finishReason);
  }

  #readPart(part: GeminiPart): void {
    const writer = this.#writer;
    const { text, thought, functionCall, inlineData } = part;
    // A name starts a new call, so the previous one is complete.
    if (functionCall?.name) this.#closeStreamingCall();
    if (part.thoughtSignature || thought) writer.reportWork();
    if (functionCall || inlineData || (text && !thought)) this.#hasAnswered = true;

    const state = getProviderState(part);
    if (state) writer.writeProviderState(state);

    if (functionCall) {
      this.#readFunctionCall(functionCall);
    } else if (thought) {
      writer.writeReasoning(text);
    } else if (inlineData) {
      writer.writeFile(inlineData.mimeType, inlineData.data);
    } else if (part.executableCode) {
      this.#codeExecutionId = writer.startCall(null, "code_execution", true);
      writer.writeArgs(this.#codeExecutionId, part.executableCode);
    } else if (part.codeExecutionResult) {
      writer.writeProviderResult(this.#codeExecutionId, part.codeExecutionResult);
    } else {
      writer.writeText(text);
    }
  }

  #readFunctionCall({ id, name, args, willContinue, partialArgs }: FunctionCall): void {
    if (name) {
      const callId = this.#writer.startCall(id, name);
      if (args) {
        this.#writer.writeArgs(callId, args);
        return;
      }
      this.#streamingCall = { id: callId, args: new PartialArgsSerializer() };
    }

    const call = this.#streamingCall;
    if (!call) return;
    if (partialArgs) {
      for (const arg of partialArgs) this.#writer.writeArgs(call.id, call.args.add(arg));
    } else if (!willContinue) {
      this.#closeStreamingCall();
    }
  }

  #closeStreamingCall(): void {
    const call = this.#streamingCall;
    if (call) this.#writer.writeArgs(call.id, call.args.close());
    this.#streamingCall = undefined;
  }

  #readSources({ groundingMetadata, citationMetadata }: Candidate): void {
    for (const chunk of groundingMetadata?.groundingChunks ?? []) {
      const link = chunk.web ?? chunk.maps ?? chunk.retrievedContext;
      this.#writer.writeSource(link?.uri, link?.title);
    }
    for (const link of citationMetadata?.citationSources ?? citationMetadata?.citations ?? []) {
      this.#writer.writeSource(link?.uri, link?.title);
    }
  }

  #finish(reason: string): void {
    if (typeof reason !== "string") throw new TypeError("the finish reason is not text");
    if (!this.#hasAnswered && FAILURE_PREFIXES.some((prefix) => reason.startsWith(prefix))) {
      this.#writer.fail(createError("provider", `The model gave no answer: ${reason}.`, { retryable: true }));
      return;
    }
    // A call that was cut short stays unclosed: closing it would pass off half of its arguments as complete.
    if (reason === "STOP") this.#closeStreamingCall();
    this.#streamingCall = undefined;
    this.#writer.end(toFinishReason(reason));
  }
}

/** Gemini needs its signatures, its own call ids and the images that it generated back in the next request. */
function getProviderState(part: GeminiPart): GeminiState | undefined {
  const { thoughtSignature, functionCall } = part;
  if (!functionCall) {
    const isGeneratedFile = part.inlineData && !part.thought;
    return thoughtSignature || isGeneratedFile ? part : undefined;
  }
  if (functionCall.id) return { thoughtSignature, ofCall: true, hasId: true };
  return thoughtSignature ? { thoughtSignature, ofCall: true } : undefined;
}

function hasTokenCounts(usage: Usage): boolean {
  return (usage.promptTokenCount ?? usage.candidatesTokenCount) !== undefined;
}

function toCompletionUsage(usage: Usage): CompletionUsage {
  return {
    ...usage,
    prompt_tokens: (usage.promptTokenCount ?? 0) + (usage.toolUsePromptTokenCount ?? 0),
    completion_tokens: (usage.candidatesTokenCount ?? 0) + (usage.thoughtsTokenCount ?? 0),
    prompt_tokens_details: { cached_tokens: usage.cachedContentTokenCount ?? 0 },
  };
}

function toFinishReason(reason: string): string {
  if (reason === "STOP") return "stop";
  if (reason === "MAX_TOKENS") return "length";
  return FILTER_KEYWORDS.some((keyword) => reason.includes(keyword)) ? "content_filter" : reason;
}
