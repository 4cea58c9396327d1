import { EventWriter } from "../../../model/parsers/event-writer.ts";
import { getHooks } from "../../../model/call-hooks.ts";
import { setModelName, type Model } from "../../../model/model.ts";
import { ROLE_ORDER_FIXES } from "../../../providers/compatibles.ts";
import { readConversation, type ProviderState } from "../../../providers/conversation.ts";
import { createRequestSender, createDropStateFix } from "../../../providers/request-fixes.ts";
import { createStateSigner } from "../../../providers/signatures.ts";
import { toEvents, type Batch } from "../../../protocol/batches.ts";
import { createTruncatedError } from "../../../protocol/error.ts";
import { admit, callOptions, withURLs, type Version } from "./prompt.ts";
import { createPartReader, toFailure, type StreamPart } from "./stream-parts.ts";

/** The part of the AI SDK's `LanguageModel` that is used. */
type LanguageModel = {
  readonly specificationVersion: Version;
  readonly provider: string;
  readonly modelId: string;
  doStream(options: never): PromiseLike<{ stream: object }>;
};

type LanguageModelOptions = {
  /** The system prompt. */
  system?: string | undefined;
  /** More options for each call, in the AI SDK's words, such as `maxOutputTokens`, `temperature` and `providerOptions`. */
  params?: Record<string, unknown> | undefined;
  /** Seals what the provider wants back beyond signatures, such as its own tools' results. Default: a random one for this process. */
  secret?: string | undefined;
};

const REMEDIES = [
  ...ROLE_ORDER_FIXES,
  createDropStateFix(/signature|thinking.*block|encrypted.content|Item with id|required '?(reasoning|following)/i),
];

async function* readStream(
  stream: ReadableStream<StreamPart>,
  sink: EventWriter,
  signal: AbortSignal,
): AsyncGenerator<Batch> {
  const reader = stream.getReader();
  const cancel = () => void reader.cancel().catch(() => {});
  const read = createPartReader(sink);
  signal.addEventListener("abort", cancel);
  try {
    while (!sink.closed) {
      const { value } = signal.aborted
        ? {}
        : await reader.read().catch((cause: unknown) => Promise.reject(createTruncatedError(toFailure(cause))));
      if (!value) throw createTruncatedError();
      read(value);
      if (sink.unsealed.length) await sink.seal();
      const batch = sink.take();
      if (batch.length) yield batch;
    }
    sink.emit({ type: "done", usage: sink.usage });
  } catch (thrown) {
    sink.fail(toFailure(thrown));
  } finally {
    signal.removeEventListener("abort", cancel);
    cancel();
  }
  yield sink.take();
}

/**
 * Makes a model of any of the AI SDK's providers, such as Bedrock, Vertex or Azure, for `ai` 5, 6 or 7.
 *
 * @example
 * createAIStreamServer({ model: fromLanguageModel(bedrock(modelId), { params: { maxOutputTokens: 4096 } }) });
 */
export function fromLanguageModel(languageModel: LanguageModel, options: LanguageModelOptions = {}): Model {
  if (typeof languageModel?.doStream !== "function" || !/^v[234]$/.test(languageModel.specificationVersion)) {
    throw new TypeError('fromLanguageModel() needs a model of `ai` 5, 6 or 7, such as bedrock("…"), and not its name.');
  }
  const { specificationVersion: version, modelId: model } = languageModel;
  const provider = `ai-sdk/${languageModel.provider}`;
  const seals = createStateSigner(provider, options.secret, admit);
  const seal = (item: unknown) => seals.make(item as ProviderState["item"]);
  const post = createRequestSender(model, (conversation) => callOptions(conversation, version), REMEDIES);

  return setModelName(`${languageModel.provider.replace(/\W/g, "_")}/${model}`, async (input, signal, context) => {
    async function send(json: string) {
      try {
        return await languageModel.doStream({
          ...options.params,
          ...withURLs(JSON.parse(json), version),
          abortSignal: signal,
        } as never);
      } catch (thrown) {
        throw toFailure(thrown);
      }
    }
    const { reply, conversation } = await post(
      await readConversation({ provider, seals }, { ...options, model }, input, context),
      send,
    );
    const sink = new EventWriter({
      origin: { provider, model, seal, keepFirst: conversation.records },
      onWork: getHooks(context).onWork,
    });
    return toEvents(readStream(reply.stream as ReadableStream<StreamPart>, sink, signal));
  });
}
