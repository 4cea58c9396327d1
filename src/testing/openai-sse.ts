import type { AIEvent } from "../protocol/events.ts";
import { CUT } from "./play.ts";

/** Writes events as OpenAI's Chat Completions would stream them. */
export function toOpenAISSE(events: AsyncIterator<AIEvent | typeof CUT>): ReadableStream<Uint8Array> {
  const utf8 = new TextEncoder();
  const calls: string[] = [];
  const head = {
    id: "chatcmpl-scripted",
    object: "chat.completion.chunk",
    created: Math.floor(Date.now() / 1000),
    model: "scripted",
  };
  const line = (value: object) => `data: ${JSON.stringify(value)}\n\n`;
  const chunk = (delta: object, finish_reason: string | null = null) =>
    line({ ...head, choices: [{ index: 0, delta, logprobs: null, finish_reason }] });

  function write(event: AIEvent): string {
    switch (event.type) {
      case "text":
        return chunk({ content: event.delta });
      case "reasoning":
        return chunk({ reasoning_content: event.delta });
      case "tool-start": {
        const call = { index: calls.push(event.id) - 1, id: event.id, type: "function" };
        return chunk({ tool_calls: [{ ...call, function: { name: event.name, arguments: "" } }] });
      }
      case "tool-args":
        return chunk({ tool_calls: [{ index: calls.lastIndexOf(event.id), function: { arguments: event.delta } }] });
      case "source":
        return chunk({ annotations: [{ type: "url_citation", url_citation: { url: event.url, title: event.title } }] });
      case "end":
        return chunk({}, event.reason);
      case "done":
        return `${event.usage ? line({ ...head, choices: [], usage: event.usage }) : ""}data: [DONE]\n\n`;
      case "error":
        return line({ error: { message: event.error.message, type: "server_error" } });
      default:
        throw new TypeError(`OpenAI's format has no "${event.type}" event. Leave \`format\` out to send it.`);
    }
  }

  return new ReadableStream({
    async pull(controller) {
      const { value, done } = await events.next();
      if (done || value === CUT) controller.close();
      else controller.enqueue(utf8.encode(write(value)));
    },
  });
}
