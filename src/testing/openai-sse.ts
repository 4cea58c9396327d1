import type { AIEvent } from "../protocol/events.ts";
import { CUT, type ScriptEvent } from "./play.ts";

/** Encodes a script's events as the server-sent events of OpenAI's Chat Completions API. `CUT` ends the body early. */
export function toOpenAISSE(events: AsyncIterator<ScriptEvent>): ReadableStream<Uint8Array> {
  const utf8 = new TextEncoder();
  // OpenAI's deltas name a tool call by its index, which is its position in this list.
  const callIds: string[] = [];
  const commonFields = {
    id: "chatcmpl-scripted",
    object: "chat.completion.chunk",
    created: Math.floor(Date.now() / 1000),
    model: "scripted",
  };

  function formatChunk(delta: object, finishReason: string | null = null): string {
    return formatData({ ...commonFields, choices: [{ index: 0, delta, logprobs: null, finish_reason: finishReason }] });
  }

  function formatEvent(event: AIEvent): string {
    switch (event.type) {
      case "text":
        return formatChunk({ content: event.delta });
      case "reasoning":
        return formatChunk({ reasoning_content: event.delta });
      case "tool-start": {
        const { id, name } = event;
        const index = callIds.length;
        callIds.push(id);
        return formatChunk({ tool_calls: [{ index, id, type: "function", function: { name, arguments: "" } }] });
      }
      case "tool-args": {
        const index = callIds.lastIndexOf(event.id);
        return formatChunk({ tool_calls: [{ index, function: { arguments: event.delta } }] });
      }
      case "source": {
        const { url, title } = event;
        return formatChunk({ annotations: [{ type: "url_citation", url_citation: { url, title } }] });
      }
      case "end":
        return formatChunk({}, event.reason);
      case "done": {
        const usageChunk = event.usage ? formatData({ ...commonFields, choices: [], usage: event.usage }) : "";
        return `${usageChunk}data: [DONE]\n\n`;
      }
      case "error":
        return formatData({ error: { message: event.error.message, type: "server_error" } });
      default:
        throw new TypeError(`OpenAI's format has no "${event.type}" event. Leave \`format\` out to send it.`);
    }
  }

  return new ReadableStream({
    async pull(controller) {
      const { value, done } = await events.next();
      if (done || value === CUT) controller.close();
      else controller.enqueue(utf8.encode(formatEvent(value)));
    },
  });
}

function formatData(value: object): string {
  return `data: ${JSON.stringify(value)}\n\n`;
}
