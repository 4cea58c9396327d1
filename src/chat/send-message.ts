// The actions that put the user's messages into a chat's queue and take them out. The engine sends them from there.
import type { Send } from "../message/operations.ts";
import type { ChatMessage, FilePart, Part } from "../message/types.ts";
import { errorToJSON, toAIStreamError } from "../protocol/error.ts";
import { createRandomId } from "../utils/random-id.ts";
import type { ChatEngine } from "./engine.ts";
import { isFilePart, toFilePart } from "./files/to-file-part.ts";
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

  const operation: Send = {
    type: "send",
    message,
    createdAt: tree.getNextCreatedAt(),
    after: engine.getAnchor(tree.leafId()),
    queued: { answerId: createRandomId(), streamId: createStreamId(engine.getOptions()) },
  };
  // The message is added outside the action, so that it shows and is kept even while the history loads.
  engine.load();
  if (files.every(isFilePart)) {
    engine.dispatch({ ...operation, message: { ...message, parts: [...message.parts, ...files] } });
  } else {
    // It counts as stopped until its files are read, so that a reloaded page does not send it without them.
    engine.loadingFiles.add(id);
    engine.dispatch({ ...operation, message: { ...message, status: "stopped" } });
    void attachFiles(engine, operation, files);
  }
  return engine.runAction(() => continueQueue(engine, id));
}

/** Lets the branch of a message that the user has just sent continue, even if it was paused or waits for them. */
function continueQueue(engine: ChatEngine, messageId: string): void {
  if (engine.tree.nodes.get(messageId)?.queued) engine.queueState = { type: "user sent", messageId };
  engine.persistence?.turns.retryNow();
}

/** Removes a message that is still in the queue. */
export function unqueue(engine: ChatEngine, id: string): void {
  const { tree, persistence } = engine;
  if (!tree.nodes.get(id)?.queued) return;
  engine.loadingFiles.delete(id);
  if (persistence?.dismissRejected(id)) tree.remove(id);
  else engine.dispatch({ type: "unqueue", id });
  void engine.whenIdle();
}

/** Reads the files of a queued message and adds them to it. If one is refused, the message is marked as failed. */
async function attachFiles(engine: ChatEngine, operation: Send, files: (File | FilePart)[]): Promise<void> {
  const { message } = operation;
  const reads = files.map((file) => toFilePart(file, engine.getOptions()));
  const result = await Promise.all(reads).catch((thrown: unknown) => toAIStreamError(thrown, "bad_request"));

  await engine.runAction(() => {
    // In the meantime, the message may have been unqueued or stopped, or found in storage as already sent.
    const wasLoading = engine.loadingFiles.delete(message.id);
    if (!wasLoading || !engine.tree.nodes.get(message.id)?.queued) return;
    if (Array.isArray(result)) {
      engine.dispatch({ ...operation, message: { ...message, parts: [...message.parts, ...result] } });
    } else {
      engine.dispatch({ ...operation, message: { ...message, status: "error", error: errorToJSON(result) } });
      engine.reportError(result);
    }
    continueQueue(engine, message.id);
  });
}
