import { createRunReader } from "./events.ts";
import { keptIn, NAME, PROVIDER, type Kept } from "./provider-state.ts";
import { toRunInput, type RunInput } from "./run-input.ts";
import { readReply, type Emit, type EventReader } from "../read-reply.ts";
import { readResponseError } from "../../model/parsers/provider-error.ts";
import type { OpenAIMessage } from "../../message/openai-messages.ts";
import { throwInvalidField, validateMessages } from "../../model/validate-messages.ts";
import { callHook } from "../../model/failures.ts";
import { digest, getShortHash } from "../../utils/hash.ts";
import { repairHistory } from "../../model/history.ts";
import { setModelName, type Model } from "../../model/model.ts";
import { throwUnreachable } from "../../providers/provider.ts";
import type { MaybePromise } from "../../protocol/events.ts";
import { createRandomId } from "../../utils/random-id.ts";

type AgentOptions = {
  /** The agent's endpoint. */
  url: string | URL;
  /** Values, or a function of the request. */
  headers?: HeadersInit | ((request: Request) => MaybePromise<HeadersInit>) | undefined;
  /** Replaces the global `fetch`. */
  fetch?: ((url: string, init: RequestInit) => Promise<Response>) | undefined;
  /** Picks what the agent gets of the browser's other fields. By default it gets none, since they may be commands to it. */
  forwardedProps?: ((input: Record<string, unknown>, request: Request) => MaybePromise<object>) | undefined;
};

/** The server has no chat to look in, so the thread and the state ride with the answer. */
function keepingThread(emit: Emit, run: RunInput, thread: string): EventReader {
  const keep = (state: Kept) =>
    emit({ type: "provider-state", provider: PROVIDER, state: { ...state, lasting: true } });
  let state = run.state;
  let kept: "nothing" | "the thread" = "nothing";
  return createRunReader(
    (event) => {
      if (event.type === "data" && event.id === "state") state = event.data;
      if (event.type === "provider-state" && kept === "nothing") {
        keep({ thread });
        kept = "the thread";
      }
      if (event.type === "end" && state !== run.state) keep({ state });
      emit(event);
    },
    run,
    new Map(),
  );
}

/**
 * An AG-UI endpoint as a model, so that it gains our wire, wrappers, `resume` and `history`.
 *
 * @example
 * createAIStreamServer({ model: agUIAgent({ url: "http://localhost:8000/agent" }) });
 */
export function agUIAgent(options: AgentOptions): Model {
  if (!options?.url) throw new TypeError("agUIAgent() needs a `url`.");
  // A cache must tell two agents apart, and a log must not show a key in the address.
  return setModelName(
    `agUIAgent/${getShortHash(String(options.url))}`,
    async (input, signal, { request, system, tools = [] }) => {
      const { headers: given, fetch: send = fetch } = options;
      const history = repairHistory(validateMessages(input)).filter(({ role }) => role !== "system");
      if (!history.length) throwInvalidField("messages", "a list with a user message that is not empty");
      const messages: OpenAIMessage[] = system ? [{ role: "system", content: system }, ...history] : history;
      const kept = history.flatMap(keptIn);
      const thread = String(kept.findLast((one) => one.thread)?.thread ?? createRandomId());
      // The browser holds only what the id is made from, so it cannot name a thread of its choice.
      const hash = await digest(["ag-ui thread", thread]);
      const threadId = hash.replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
      const forwardedProps = await callHook(() => options.forwardedProps?.(input, request));
      const idAt = (index: number) =>
        `${hash.slice(-8)}-${index}-${getShortHash(JSON.stringify(messages[index]!.content))}`;
      let run: RunInput;
      try {
        run = toRunInput({
          threadId,
          messages,
          idAt,
          tools,
          forwardedProps,
          state: kept.findLast((one) => "state" in one)?.state,
        });
      } catch {
        throwInvalidField("provider_state", "as the agent gave it");
      }

      const headers = new Headers(await callHook(() => (typeof given === "function" ? given(request) : given)));
      headers.set("accept", "text/event-stream");
      headers.set("content-type", "application/json");
      // A redirect would take the headers to another host.
      const init: RequestInit = { method: "POST", headers, body: JSON.stringify(run), signal, redirect: "manual" };
      const response = await send(String(options.url), init).catch(throwUnreachable);
      if (!response.ok) throw await readResponseError(response, signal);
      return readReply(NAME, response.body, { input: { messages }, signal }, (emit) =>
        keepingThread(emit, run, thread),
      );
    },
  );
}
