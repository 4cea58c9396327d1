import { cancelOpenCalls, updateToolCalls, getToolCalls, waitsForUser } from "../message/parts.ts";
import { replacePath } from "../message/replace-path.ts";
import type { ChatMessage, FilePart, Part, ToolCall } from "../message/types.ts";
import { errorToJSON, toAIStreamError } from "../protocol/error.ts";
import { MAX_STEPS } from "../protocol/events.ts";
import { createRandomId } from "../utils/random-id.ts";
import { toFilePart } from "./files/to-file-part.ts";
import { newStreamId } from "./run.ts";
import { toResult } from "./browser-tools.ts";
import type { Engine } from "./engine.ts";
import type { ChatActions, ChatOptions } from "./types.ts";

const textParts = (text: string): Part[] => (text.trim() ? [{ type: "text", text }] : []);

/** The files of an edited message. One that was left out gets another chance. */
function keptFiles({ parts }: ChatMessage, kept?: FilePart[]): FilePart[] {
  const own = parts.filter((part) => part.type === "file");
  const stays = (file: FilePart) =>
    kept?.some((one) => (own.includes(one) ? one === file : one.url === file.url)) ?? true;
  return own.filter(stays).map(({ leftOut: _, ...file }) => file);
}

export function createActions(engine: Engine, getOptions: () => ChatOptions): ChatActions {
  const { tree, act } = engine;
  const { nodes } = tree;
  const last = () => engine.messages().at(-1);
  const pushQueue = () => engine.setQueue({ state: "pushed" });

  function rewrite(id: string, changes: Partial<ChatMessage>) {
    tree.update(id, { message: { ...nodes.get(id)!.message, ...changes } });
  }

  function decide(id: string, from: ToolCall["state"], changes: Partial<ToolCall>) {
    const turn = engine.turn();
    const message = turn ? engine.messages().findLast((one) => one.id === turn.id) : last();
    const call = getToolCalls(message?.parts ?? []).findLast((one) => one.id === id);
    if (call?.state !== from || !message) return;
    if (turn) return turn.decide(id, changes);
    const parts = updateToolCalls(message.parts, (one) => one === call && changes);
    rewrite(message.id, { parts });
    if (!waitsForUser(parts)) engine.answer(message.id, null, { by: "post" });
  }

  const retry = () =>
    act(() => {
      const message = last();
      if (!message || engine.turn()) return;
      const { id, role, status, finishReason } = message;
      if (role === "user") engine.answer(createRandomId(), id, { by: "post" });
      else if (status === "error" || status === "stopped" || finishReason === MAX_STEPS) {
        engine.answer(id, null, { by: nodes.get(id)!.run && getOptions().resume ? "reattach" : "post" });
      }
    });

  async function readFiles(message: ChatMessage, files: (File | FilePart)[]) {
    const { id } = message;
    engine.reading.add(id);
    const read = await Promise.all(files.map((file) => toFilePart(file, getOptions()))).catch((thrown: unknown) =>
      toAIStreamError(thrown, "bad_request"),
    );
    await act(() => {
      // It was taken back or given up meanwhile, or storage had it already.
      if (engine.reading.delete(id) && nodes.get(id)?.queued) {
        const changes = Array.isArray(read)
          ? { parts: [...message.parts, ...read] }
          : ({ status: "error", error: errorToJSON(read) } as const);
        tree.update(id, { message: { ...message, ...changes } });
        if (!Array.isArray(read)) engine.report(read);
        pushQueue();
      }
    });
  }

  return {
    sendMessage(input) {
      const { text = "", files: given, id = createRandomId() } = typeof input === "string" ? { text: input } : input;
      const files = Array.from(given ?? []);
      const message: ChatMessage = { id, role: "user", parts: textParts(text) };
      if (nodes.has(id) || (!files.length && !message.parts.length)) return engine.rested();
      // At once, so that it shows while the history loads. If a reload comes before its files are read, it is stopped.
      tree.update(id, {
        message: files.length ? { ...message, status: "stopped" } : message,
        queued: { answerId: createRandomId(), streamId: newStreamId(getOptions()) },
      });
      if (files.length) void readFiles(message, files);
      return act(() => nodes.get(id)?.queued && pushQueue());
    },
    unqueue(id) {
      if (!nodes.get(id)?.queued) return;
      const heldQueue = engine.reading.delete(id);
      tree.remove(id);
      void act(() => heldQueue && pushQueue());
    },
    stop: () =>
      act(() => {
        const [turn, message] = [engine.turn(), last()];
        if (turn) turn.stop();
        else if (engine.reading.size) engine.reading.clear();
        else if (message && waitsForUser(message.parts)) {
          rewrite(message.id, { status: "stopped", parts: cancelOpenCalls(message.parts) });
          engine.finish(message.id, "stopped");
        }
      }),
    retry() {
      const record = engine.record();
      // The server may have come further with the answer than this page has heard.
      return record && !engine.turn() ? record.catchUp().then(retry) : retry();
    },
    rate: (id, given) =>
      void act(() => {
        const [turn, rating] = [engine.turn(), given ?? undefined];
        if (!nodes.has(id) || nodes.get(id)!.message.rating === rating) return;
        if (id === turn?.id) turn.rate(rating);
        rewrite(id, { rating });
        const { message } = nodes.get(id)!;
        engine.tell(() => getOptions().onRate?.(message));
      }),
    regenerate: (id) =>
      act(() => {
        const target = id ?? last()?.id ?? "";
        if (!nodes.has(target) || nodes.get(target)!.queued) return;
        const isAnswer = nodes.get(target)!.message.role === "assistant";
        const parentId = isAnswer ? tree.parentOf(target) : target;
        if (parentId === null) return;
        engine.turn()?.stop();
        const replaces = nodes.get(target)!.message;
        // An answer of which nothing came is no version worth keeping.
        if (isAnswer && !nodes.get(target)!.message.parts.length && !tree.layout().children.has(target))
          tree.remove(target);
        engine.answer(createRandomId(), parentId, {
          by: "post",
          skipCache: true,
          replaces: isAnswer ? replaces : { ...replaces, role: "assistant", parts: [] },
        });
      }),
    edit: (id, text, options) =>
      act(() => {
        const node = nodes.get(id);
        if (!node || node.queued) return;
        const parts = [...textParts(text), ...keptFiles(node.message, options?.files)];
        if (!parts.length) return;
        engine.turn()?.stop();
        const message: ChatMessage = { id: createRandomId(), role: node.message.role, parts };
        tree.update(message.id, { message, parentId: node.parentId });
        tree.show(message.id);
        if (message.role === "user")
          engine.answer(createRandomId(), message.id, { by: "post", replaces: node.message });
        else pushQueue();
      }),
    switchBranch: (id, index) => void act(() => nodes.has(id) && tree.show(tree.versionsOf(id)[index] ?? null)),
    setMessages: (next) =>
      void act(() => {
        const turn = engine.turn();
        const lastId = last()?.id;
        replacePath(tree, typeof next === "function" ? next(engine.messages()) : next, turn?.id);
        if (turn && !nodes.has(turn.id)) turn.stop();
        if (!nodes.has(lastId!)) engine.clearOutcome();
        for (const [streamId, { id }] of engine.streams) if (!nodes.has(id)) engine.streams.delete(streamId);
      }),
    respondToTool: (id, result) => act(() => decide(id, "ready", toResult(result))),
    approveTool: (id, approved, reason) =>
      act(() =>
        decide(id, "needs-approval", approved ? { state: "running" } : { state: "denied", ...(reason && { reason }) }),
      ),
    async attach(streamId, answerId) {
      await engine.rested();
      return act(() => {
        if (engine.turn()) return;
        const known = engine.streams.get(streamId);
        const leaf = nodes.get(tree.leafId()!)?.message;
        const id = known?.id ?? answerId ?? (leaf?.status === "streaming" ? leaf.id : createRandomId());
        if (!nodes.has(id)) tree.update(id, { message: { id, role: "assistant", parts: [] }, parentId: tree.leafId() });
        const { message, revision } = nodes.get(id)!;
        const { status, parts } = message;
        // After a browser tool or an approval, a new stream goes on with the same message.
        const goesOn =
          status !== "streaming" &&
          parts.findLast(({ type }) => type === "text" || type === "tool-call")?.type === "tool-call";
        if (known ? status !== "error" : status === "done" && !goesOn) return;
        const partCount = known?.partCount ?? (goesOn ? parts.length : 0);
        tree.update(id, { run: { streamId, partCount, revision: revision + 1 } });
        engine.answer(id, null, { by: "follow" });
      });
    },
  };
}
