import { changeCalls, denyOpenCalls, isOpen, toolCallsOf } from "../../message/parts.ts";
import type { Part } from "../../message/types.ts";
import type { Engine } from "./engine.ts";

/** The message whose turn it is. One that has a status was refused or given up, and is passed over. */
export function nextInQueue({ tree, reading }: Engine): string | undefined {
  return tree.layout().queue.find((id) => reading.has(id) || !tree.nodes.get(id)!.message.status);
}

/** Sends the next message if the chat is free, past any call that waits for the user. */
export function sendNext(engine: Engine): void {
  const { tree } = engine;
  const id = nextInQueue(engine);
  if (engine.turn || !id || engine.reading.has(id)) return;
  const parentId = tree.layout().path.at(-1) ?? null;
  const { answerId, streamId } = tree.nodes.get(id)!.queued!;

  function changeParent(change: (parts: Part[]) => Part[]) {
    const message = tree.nodes.get(parentId!)?.message;
    if (
      message &&
      message.status !== "streaming" &&
      toolCallsOf(message.parts).some((call) => isOpen(call) || call.token)
    ) {
      tree.update(message.id, { message: { ...message, parts: change(message.parts) } });
    }
  }

  changeParent(denyOpenCalls);
  tree.update(id, { parentId, queued: undefined });
  engine.answer(answerId, id, { streamId });
  // The denials are on their way, and their tokens with them.
  changeParent((parts) => changeCalls(parts, ({ token }) => !!token && { token: undefined }));
}
