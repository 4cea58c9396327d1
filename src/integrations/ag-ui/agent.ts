import type { OpenAIMessage } from "../../message/openai-messages.ts";
import { callHook } from "../../model/failures.ts";
import { repairHistory } from "../../model/history.ts";
import { setModelName, type Model } from "../../model/model.ts";
import { readResponseError } from "../../model/parsers/provider-error.ts";
import { throwInvalidField, validateMessages } from "../../model/validate-messages.ts";
import type { MaybePromise } from "../../protocol/events.ts";
import { throwUnreachable } from "../../providers/provider.ts";
import { digest, getShortHash } from "../../utils/hash.ts";
import { createRandomId } from "../../utils/random-id.ts";
import { readReply, type Emit } from "../read-reply.ts";
import { RunReader } from "./events.ts";
import { BACKEND_NAME, createStateEvent, getSavedStates } from "./provider-state.ts";
import { toRunInput, type GetFallbackId } from "./run-input.ts";
import type { RunInput } from "./types.ts";

/** The options of `agUIAgent`. */
export type AgUIAgentOptions = {
  /** The agent's endpoint. */
  url: string | URL;
  /** Headers to send to the agent, or a function that derives them from the browser's request. */
  headers?: HeadersInit | ((request: Request) => MaybePromise<HeadersInit>) | undefined;
  /** Replaces the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /**
   * Picks the fields of the browser's input that the agent receives as `forwardedProps`. By default it receives none,
   * because an agent may treat them as commands.
   */
  forwardedProps?: ((input: Record<string, unknown>, request: Request) => MaybePromise<object>) | undefined;
};

/**
 * Wraps `emit` to also save the thread's seed and the agent's state with the answer. The server keeps nothing between
 * requests, so it needs the next request's messages to bring both back.
 */
function withSavedThread(emit: Emit, threadSeed: string, initialState: unknown): Emit {
  let state = initialState;
  let hasSavedThread = false;
  return (event) => {
    if (event.type === "data" && event.id === "state") state = event.data;
    if (event.type === "provider-state" && !hasSavedThread) {
      emit(createStateEvent({ thread: threadSeed, lasting: true }));
      hasSavedThread = true;
    }
    if (event.type === "end" && state !== initialState) emit(createStateEvent({ state, lasting: true }));
    emit(event);
  };
}

function formatAsUUID(hex: string): string {
  return [hex.slice(0, 8), hex.slice(8, 12), hex.slice(12, 16), hex.slice(16, 20), hex.slice(20, 32)].join("-");
}

/** Derives a message's id from its thread, position and content, so that an edited message gets a new id. */
function createFallbackIds(threadHash: string): GetFallbackId {
  return ({ content }, index) => `${threadHash.slice(-8)}-${index}-${getShortHash(JSON.stringify(content))}`;
}

/** Sends a run to the agent. Returns a successful response, and throws for any other. */
async function postRun(
  options: AgUIAgentOptions,
  run: RunInput,
  request: Request,
  signal: AbortSignal,
): Promise<Response> {
  const { url, headers: headersOption, fetch: fetchAgent = fetch } = options;
  const appHeaders = await callHook(() =>
    typeof headersOption === "function" ? headersOption(request) : headersOption,
  );
  const headers = new Headers(appHeaders);
  headers.set("accept", "text/event-stream");
  headers.set("content-type", "application/json");
  // Following a redirect could send the headers, which may hold credentials, to another host.
  const init: RequestInit = { method: "POST", headers, body: JSON.stringify(run), signal, redirect: "manual" };
  const response = await fetchAgent(String(url), init).catch(throwUnreachable);
  if (!response.ok) throw await readResponseError(response, signal);
  return response;
}

/**
 * Turns an AG-UI endpoint into a model for `createAIStreamServer`, so that the agent can be used with the binary stream
 * format, middleware, `resume` and `history`.
 *
 * @example
 * createAIStreamServer({ model: agUIAgent({ url: "http://localhost:8000/agent" }) });
 */
export function agUIAgent(options: AgUIAgentOptions): Model {
  if (!options?.url) throw new TypeError("agUIAgent() needs a `url`.");
  // A cache needs the name to tell two agents apart. The URL is hashed because it may hold a key, and names are logged.
  const modelName = `agUIAgent/${getShortHash(String(options.url))}`;

  return setModelName(modelName, async (input, signal, { request, system, tools = [] }) => {
    // Only the server may set the system prompt.
    const history = repairHistory(validateMessages(input)).filter(({ role }) => role !== "system");
    if (history.length === 0) throwInvalidField("messages", "a list with a user message that is not empty");
    const messages: OpenAIMessage[] = system ? [{ role: "system", content: system }, ...history] : history;

    const savedStates = history.flatMap(getSavedStates);
    const threadSeed = String(savedStates.findLast(({ thread }) => thread)?.thread ?? createRandomId());
    // The browser holds only the seed that the thread id is hashed from, so it cannot choose which thread it writes to.
    const threadHash = await digest(["ag-ui thread", threadSeed]);
    const forwardedProps = await callHook(() => options.forwardedProps?.(input, request));

    let run: RunInput;
    try {
      run = toRunInput({
        threadId: formatAsUUID(threadHash),
        messages,
        getFallbackId: createFallbackIds(threadHash),
        tools,
        forwardedProps,
        state: savedStates.findLast((saved) => "state" in saved)?.state,
      });
    } catch {
      // The saved states come from the browser, and are the only part of the input that has not been validated.
      throwInvalidField("provider_state", "as the agent gave it");
    }

    const response = await postRun(options, run, request, signal);
    return readReply(BACKEND_NAME, response.body, { input: { messages }, signal }, (emit) => {
      return new RunReader(withSavedThread(emit, threadSeed, run.state), run, new Map());
    });
  });
}
