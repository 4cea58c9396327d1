import { cancelOpenCalls, changeCalls, toolCallsOf, waitsForUser } from "../../message/parts.ts";
import type { ChatMessage, Part, ToolCall } from "../../message/types.ts";
import { errorToJSON, toAIStreamError } from "../../protocol/error.ts";
import { randomId } from "../../protocol/random-id.ts";
import { newStreamId } from "../run.ts";
import { toFilePart } from "./attachments.ts";
import type { Engine } from "./engine.ts";
import { sendNext } from "./queue.ts";
import { toResult } from "./turn.ts";
import type { ChatActions, ChatOptions } from "./types.ts";

const textParts = (text: string): Part[] => (text.trim() ? [{ type: "text", text }] : []);

export function createActions(engine: Engine, getOptions: () => ChatOptions): ChatActions {
  const { tree, act } = engine;
  const { nodes } = tree;
  const last = () => engine.messages().at(-1);
  const lastAsStored = () => nodes.get(last()?.id as string)?.message;

  function decide(id: string, from: ToolCall["state"], changes: Partial<ToolCall>) {
    const { turn } = engine;
    const message = turn ? engine.messages().findLast((one) => one.id === turn.id) : last();
    const call = toolCallsOf(message?.parts ?? []).findLast((one) => one.id === id);
    if (call?.state !== from || !message) return;
    if (turn) return turn.decide(id, changes);
    const parts = changeCalls(message.parts, (one) => one === call && changes);
    tree.update(message.id, { message: { ...nodes.get(message.id)!.message, parts } });
    if (!waitsForUser(parts)) engine.answer(message.id, null);
  }

  async function readFiles(message: ChatMessage, files: Parameters<typeof toFilePart>[0][]) {
    const { id } = message;
    let read: ChatMessage;
    engine.reading.add(id);
    try {
      read = {
        ...message,
        parts: [...message.parts, ...(await Promise.all(files.map((file) => toFilePart(file, getOptions()))))],
      };
    } catch (thrown) {
      const error = toAIStreamError(thrown, "bad_request");
      read = { ...message, status: "error", error: errorToJSON(error) };
      engine.report(error);
    }
    if (engine.reading.delete(id) && nodes.has(id)) tree.update(id, { message: read });
    void act(() => sendNext(engine));
  }

  return {
    sendMessage(input) {
      const { text = "", files: given, id = randomId() } = typeof input === "string" ? { text: input } : input;
      const files = Array.from(given ?? []);
      const message: ChatMessage = { id, role: "user", parts: textParts(text) };
      const known = nodes.has(id) || (!files.length && !message.parts.length);
      if (!known) {
        // Revision 0, so that a saved message with this id replaces it. If its files are lost in a reload, it is stopped.
        tree.update(id, {
          message: files.length ? { ...message, status: "stopped" } : message,
          queued: { answerId: randomId(), streamId: newStreamId(getOptions()) },
          revision: 0,
        });
        if (files.length) void readFiles(message, files);
      }
      return act(() => known || !nodes.get(id)?.queued || sendNext(engine));
    },
    unqueue(id) {
      if (!nodes.get(id)?.queued) return;
      const heldQueue = engine.reading.delete(id);
      tree.set(id);
      void act(() => heldQueue && sendNext(engine));
    },
    stop: () =>
      act(() => {
        const message = lastAsStored();
        if (engine.turn) engine.turn.stop();
        else if (engine.reading.size) engine.reading.clear();
        else if (message && waitsForUser(last()!.parts)) {
          tree.update(message.id, {
            message: { ...message, status: "stopped", parts: cancelOpenCalls(message.parts) },
          });
          engine.finish(message.id, "stopped");
        }
      }),
    regenerate: (id) =>
      act(() => {
        const target = id ?? last()?.id ?? "";
        if (!nodes.has(target) || nodes.get(target)!.queued) return;
        engine.halt();
        const { message, parentId } = nodes.get(target)!;
        const isAnswer = message.role === "assistant";
        if (isAnswer && parentId === null) return;
        // An answer of which nothing came is no version worth keeping.
        if (isAnswer && !message.parts.length && !tree.layout().children.has(target)) tree.set(target);
        engine.answer(randomId(), isAnswer ? parentId : target, { skipCache: true });
      }),
    edit: (id, text) =>
      act(() => {
        const node = nodes.get(id);
        const parts = [...textParts(text), ...(node?.message.parts.filter(({ type }) => type === "file") ?? [])];
        if (!node || node.queued || !parts.length) return;
        engine.halt();
        const message: ChatMessage = { id: randomId(), role: node.message.role, parts };
        tree.update(message.id, { message, parentId: node.parentId });
        tree.show(message.id);
        if (message.role === "user") engine.answer(randomId(), message.id);
        else sendNext(engine);
      }),
    switchBranch: (id, index) => void act(() => nodes.has(id) && tree.show(tree.versionsOf(id)[index] ?? null)),
    setMessages: (next) =>
      void act(() => {
        const messages = typeof next === "function" ? next(engine.messages()) : next;
        const running = engine.turn?.id;
        const lastId = last()?.id;
        tree.replacePath(messages, running);
        const endsRun = running && !nodes.has(running);
        if (endsRun) engine.halt();
        if (!nodes.has(lastId!)) engine.clearOutcome();
        if (endsRun) sendNext(engine);
        for (const [streamId, { id }] of engine.streams) if (!nodes.has(id)) engine.streams.delete(streamId);
      }),
    respondToTool: (id, result) => act(() => decide(id, "ready", toResult(result))),
    approveTool: (id, approved) => act(() => decide(id, "needs-approval", { state: approved ? "running" : "denied" })),
    async attach(streamId, answerId) {
      await act(() => {});
      return act(() => {
        const known = engine.streams.get(streamId);
        const leaf = lastAsStored();
        const id = known?.id ?? answerId ?? (leaf?.status === "streaming" ? leaf.id : randomId());
        if (engine.turn) return;
        if (!nodes.has(id))
          tree.update(id, { message: { id, role: "assistant", parts: [] }, parentId: leaf?.id ?? null });
        const {
          message: { status, parts },
          revision,
        } = nodes.get(id)!;
        // After a browser tool or an approval, a new stream goes on with the same message.
        const goesOn =
          status !== "streaming" &&
          parts.findLast(({ type }) => type === "text" || type === "tool-call")?.type === "tool-call";
        if (known ? status !== "error" : status === "done" && !goesOn) return;
        tree.update(id, {
          run: { streamId, partCount: known?.partCount ?? (goesOn ? parts.length : 0), revision: revision + 1 },
        });
        engine.answer(id, null, { follows: true });
      });
    },
  };
}
