// The actions that put the user's messages into a chat's queue and take them out. The engine sends them from there.
import type { ChatMessage, FilePart, Part } from "../message/types.ts";
import { errorToJSON, toAIStreamError } from "../protocol/error.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { ChatEngine } from "./engine.ts";
import { toFilePart } from "./files/to-file-part.ts";
import { USER_SENT } from "./queue.ts";
import { createStreamId } from "./run.ts";
import type { MessageInput } from "./types.ts";

/** Returns one text part, or none if the text is blank. */
export function toTextParts(text: string): Part[] {
  return text.trim() ? [{ type: "text", text }] : [];
}

/** Queues a message, unless it is empty or its id is taken. Resolves when the chat is idle. */
export function sendMessage(engine: ChatEngine, input: MessageInput): Promise<void> {
  const { tree } = engine;
  const { text = "", files: fileList, id = createRandomId() } = typeof input === "string" ? { text: input } : input;
  const files = Array.from(fileList ?? []);
  const message: ChatMessage = { id, role: "user", parts: toTextParts(text) };
  const isEmpty = files.length === 0 && message.parts.length === 0;
  if (isEmpty || tree.nodes.has(id)) return engine.whenIdle();

  // The message is added outside the action, so that it shows even while the history loads.
  tree.update(id, {
    // It counts as stopped until its files are read, so that a reloaded page does not send it without them.
    message: files.length > 0 ? { ...message, status: "stopped" } : message,
    queued: { answerId: createRandomId(), streamId: createStreamId(engine.getOptions()) },
  });
  if (files.length > 0) void attachFiles(engine, message, files);
  return engine.runAction(() => {
    if (tree.nodes.get(id)?.queued) engine.queueState = USER_SENT;
  });
}

/** Removes a message that is still in the queue. */
export function unqueue(engine: ChatEngine, id: string): void {
  if (!engine.tree.nodes.get(id)?.queued) return;
  const wasBlockingQueue = engine.loadingFiles.delete(id);
  engine.tree.remove(id);
  void engine.runAction(() => {
    if (wasBlockingQueue) engine.queueState = USER_SENT;
  });
}

/** Reads the files of a queued message and adds them to it. If one is refused, the message is marked as failed. */
async function attachFiles(engine: ChatEngine, message: ChatMessage, files: (File | FilePart)[]): Promise<void> {
  const { tree } = engine;
  const { id } = message;
  engine.loadingFiles.add(id);
  const reads = files.map((file) => toFilePart(file, engine.getOptions()));
  const result = await Promise.all(reads).catch((thrown: unknown) => toAIStreamError(thrown, "bad_request"));

  await engine.runAction(() => {
    // In the meantime, the message may have been unqueued or stopped, or found in storage as already sent.
    const wasLoading = engine.loadingFiles.delete(id);
    if (!wasLoading || !tree.nodes.get(id)?.queued) return;
    if (Array.isArray(result)) {
      tree.update(id, { message: { ...message, parts: [...message.parts, ...result] } });
    } else {
      tree.update(id, { message: { ...message, status: "error", error: errorToJSON(result) } });
      engine.reportError(result);
    }
    engine.queueState = USER_SENT;
  });
}
