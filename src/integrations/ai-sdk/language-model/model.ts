import { getHooks } from "../../../model/call-hooks.ts";
import { setModelName, type Model } from "../../../model/model.ts";
import { EventWriter } from "../../../model/parsers/event-writer.ts";
import { toEvents, type Batch } from "../../../protocol/batches.ts";
import { createTruncatedError } from "../../../protocol/error.ts";
import { ROLE_ORDER_FIXES } from "../../../providers/compatibles.ts";
import { readConversation, type ProviderState } from "../../../providers/conversation.ts";
import { createRequestSender, createDropStateFix } from "../../../providers/request-fixes.ts";
import { createStateSigner } from "../../../providers/signatures.ts";
import { fromSDKError } from "./errors.ts";
import { parseCallOptions, toCallOptions, type Version } from "./prompt.ts";
import { sanitizeState } from "./sanitize-state.ts";
import { StreamPartParser, type StreamPart } from "./stream-parts.ts";

/** The members of the AI SDK's `LanguageModel` that `fromLanguageModel` uses. */
export type AISDKLanguageModel = {
  readonly specificationVersion: "v2" | "v3" | "v4";
  readonly provider: string;
  readonly modelId: string;
  doStream(options: never): PromiseLike<{ stream: object }>;
};

/** The options of `fromLanguageModel`. */
export type LanguageModelOptions = {
  /** The system prompt. */
  system?: string | undefined;
  /** More of the AI SDK's call options, such as `maxOutputTokens`, `temperature` and `providerOptions`. */
  params?: Record<string, unknown> | undefined;
  /**
   * Signs data that passes through the browser and that the provider cannot verify itself, such as the results of its own
   * tools. Default: a random secret that lasts as long as this process.
   */
  secret?: string | undefined;
};

const SUPPORTED_VERSIONS: Version[] = ["v2", "v3", "v4"];

/** Changes with which a request is sent again after the provider has refused it. */
const REQUEST_FIXES = [
  ...ROLE_ORDER_FIXES,
  createDropStateFix(/signature|thinking.*block|encrypted.content|Item with id|required '?(reasoning|following)/i),
];

/**
 * Makes a model from any of the AI SDK's providers, such as Bedrock, Vertex or Azure, for `ai` 5, 6 or 7.
 *
 * @example
 * createAIStreamServer({ model: fromLanguageModel(bedrock(modelId), { params: { maxOutputTokens: 4096 } }) });
 */
export function fromLanguageModel(languageModel: AISDKLanguageModel, options: LanguageModelOptions = {}): Model {
  if (
    typeof languageModel?.doStream !== "function" ||
    !SUPPORTED_VERSIONS.includes(languageModel.specificationVersion)
  ) {
    throw new TypeError('fromLanguageModel() needs a model of `ai` 5, 6 or 7, such as bedrock("…"), and not its name.');
  }
  const { specificationVersion: version, modelId: model } = languageModel;
  const provider = `ai-sdk/${languageModel.provider}`;
  const name = `${languageModel.provider.replace(/\W/g, "_")}/${model}`;
  const signer = createStateSigner(provider, options.secret, sanitizeState);
  const signState = (item: unknown) => signer.sign(item as ProviderState["item"]);
  const sendRequest = createRequestSender(model, (conversation) => toCallOptions(conversation, version), REQUEST_FIXES);

  return setModelName(name, async (input, signal, context) => {
    async function openStream(json: string): Promise<ReadableStream<StreamPart>> {
      try {
        const callOptions = { ...options.params, ...parseCallOptions(json, version), abortSignal: signal };
        // The types of the options and of the stream differ between versions, so `LanguageModel` leaves them open.
        const { stream } = await languageModel.doStream(callOptions as never);
        return stream as ReadableStream<StreamPart>;
      } catch (thrown) {
        throw fromSDKError(thrown);
      }
    }

    const requested = await readConversation({ provider, signer }, { ...options, model }, input, context);
    const { reply, conversation } = await sendRequest(requested, openStream);
    const writer = new EventWriter({
      origin: { provider, model, sign: signState, leadingState: conversation.droppedStateMarkers },
      onWork: getHooks(context).onWork,
    });
    return toEvents(readBatches(reply, writer, signal));
  });
}

/** Reads a model's stream until its `finish` part. A failure becomes a final `error` event. */
async function* readBatches(
  stream: ReadableStream<StreamPart>,
  writer: EventWriter,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  const reader = stream.getReader();
  const parser = new StreamPartParser(writer);
  function cancel(): void {
    reader.cancel().catch(() => {});
  }

  signal.addEventListener("abort", cancel);
  try {
    while (!writer.isClosed) {
      if (signal.aborted) throw createTruncatedError();
      const { value: part } = await reader.read().catch(throwTruncated);
      if (!part) throw createTruncatedError();
      parser.parse(part);
      if (writer.hasUnsignedState) await writer.signProviderState();
      const batch = writer.takeBatch();
      if (batch.length > 0) yield batch;
    }
    writer.write({ type: "done", usage: writer.usage });
  } catch (thrown) {
    writer.fail(fromSDKError(thrown));
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
  yield writer.takeBatch();
}

function throwTruncated(cause: unknown): never {
  throw createTruncatedError(fromSDKError(cause));
}
