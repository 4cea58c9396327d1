import type { PendingAnswer } from "../../message/pending-answer.ts";
import { updateToolCalls } from "../../message/parts.ts";
import type { ChatMessage, Outcome } from "../../message/types.ts";
import { raceTimeout } from "../../utils/timeout.ts";
import { toHiddenError } from "../../model/failures.ts";
import { STOPPED, type AIEvent, type CompletionUsage } from "../../protocol/events.ts";
import { addUsage } from "../../protocol/usage.ts";
import { sleep } from "../../utils/sleep.ts";
import type { RequestContext } from "../run-answer.ts";
import type { StoredChat } from "./store.ts";
import { updateChat, type ChatPlace, type OpenChat } from "./update.ts";
import { HEARTBEAT_MS, LAST_WRITE_MS } from "./writers.ts";

/** Writes one request's part of an answer to its chat. */
export type Recorder = {
  add(event: AIEvent): void;
  /** Returns a promise if the model should wait for a write: no tool runs before its call is stored. */
  hold(): Promise<unknown> | undefined;
  /** Resolves when the last write has landed, has failed, or is taking too long. It is tried again after that. */
  end(outcome: Outcome, usage: CompletionUsage | null): Promise<unknown>;
};

type RecorderOptions = {
  call: RequestContext;
  place: ChatPlace;
  answerId: string;
  writerId: string;
  draft: PendingAnswer;
  seen: StoredChat;
  everyMs: number;
  /** The chat is deleted, or another request has taken the answer over. */
  onLost(): void;
  onStored(message: ChatMessage): void;
};

const HOLD_MS = 2000;
// What a retry must find, or it would run a tool again.
const IS_URGENT = /^(tool-result|tool-approval|step)$/;

export function createRecorder(options: RecorderOptions): Recorder {
  const { call, place, answerId, writerId, draft, everyMs } = options;
  const serverCalls = new Set<string>();
  let seen: StoredChat | undefined = {
    ...options.seen,
    messages: options.seen.messages.filter(({ message }) => message.id === answerId),
  };
  let progress = seen.messages[0]!;
  let state: "running" | "ended" = "running";
  let unwritten = false;
  let wroteAt = Date.now();
  let failingSince = 0;
  let pause = new AbortController();
  /** Told after the next try, which will have all that came before they began to wait. */
  let waiting: (() => void)[] = [];
  let mustHold = false;

  function takeProgress() {
    const taken = draft.take();
    if (!taken) return;
    // A call of the server's may have run by the time that this copy is read.
    const parts = updateToolCalls(
      taken.message.parts,
      ({ id, state: was }) => was === "streaming" && serverCalls.has(id) && { state: "running" },
    );
    progress = { ...progress, ...taken, message: { ...taken.message, parts } };
    unwritten = true;
  }

  function put(chat: OpenChat, isLast: boolean): "written" | "lost" {
    const stored = chat.messages.get(answerId);
    if (stored?.writer?.id !== writerId) return "lost";
    chat.messages.set(answerId, {
      ...stored,
      message: { ...progress.message, rating: stored.message.rating },
      revision: Math.max(progress.revision, stored.revision + 1),
      run: isLast ? undefined : progress.run,
      writer: isLast ? undefined : { id: writerId, at: Date.now() },
    });
    return "written";
  }

  /** Returns whether there is nothing more to write. */
  async function write(): Promise<boolean> {
    const isLast = state === "ended";
    takeProgress();
    if (!isLast && !unwritten && Date.now() - wroteAt < HEARTBEAT_MS) return false;
    try {
      const { result, stored } = await updateChat(place, { only: [answerId], seen }, (chat) => put(chat, isLast));
      [seen, unwritten, wroteAt, failingSince] = [stored, false, Date.now(), 0];
      if (result === "lost") options.onLost();
      else if (isLast) options.onStored(progress.message);
      return isLast || result === "lost";
    } catch (thrown) {
      if (!failingSince) void call.report(toHiddenError(thrown, "storage"));
      failingSince ||= Date.now();
      return isLast && Date.now() - failingSince > LAST_WRITE_MS;
    }
  }

  async function keepWriting() {
    for (let dueAt = Date.now() + everyMs, over = false; !over;) {
      if (!pause.signal.aborted) await sleep(dueAt - Date.now(), pause.signal);
      dueAt = Date.now() + everyMs;
      pause = new AbortController();
      const told = waiting;
      waiting = [];
      over = await write();
      for (const resolve of told) resolve();
    }
  }

  const done = keepWriting();

  function writeNow(): Promise<unknown> {
    pause.abort();
    return raceTimeout(Promise.race([done, new Promise<void>((resolve) => waiting.push(resolve))]), HOLD_MS);
  }

  return {
    add(event) {
      // The wire leaves an empty delta out, and the browser must build the same parts.
      if (state === "ended" || ("delta" in event && !event.delta)) return;
      draft.beforeEvent(event);
      draft.builder.apply(event);
      if (event.type === "tool-start" && (event.server ?? event.undecided) && !event.byProvider) {
        serverCalls.add(event.id);
        mustHold = true;
      } else if (event.type !== "text" && IS_URGENT.test(event.type)) pause.abort();
    },
    hold() {
      if (!mustHold) return undefined;
      mustHold = false;
      return failingSince ? undefined : writeNow();
    },
    async end(outcome, usage) {
      if (state === "ended") return;
      // An agent may stop by itself.
      if (draft.builder.answer().finishReason === STOPPED) outcome = "stopped";
      if (outcome === "done") {
        this.add({ type: "done", usage });
        draft.closeReply();
      }
      state = "ended";
      draft.end(outcome);
      takeProgress();
      const total = outcome !== "done" && addUsage(progress.message.usage, usage);
      if (total) progress = { ...progress, message: { ...progress.message, usage: total } };
      call.background.add(done);
      await writeNow();
    },
  };
}
