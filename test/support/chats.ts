import { createChat } from "octet-chat";
import { scriptedModel } from "octet-chat/testing";
import { expect } from "vitest";
import { serverFor } from "./streams.ts";

/** Options that reach a real server in this process, with no socket between. */
export function connectTo(model, serverOptions = {}) {
  const server = serverFor(model, serverOptions);
  return { url: "http://localhost/api/ai", fetch: (url, init) => server.fetch(new Request(url, init)) };
}

export function scriptedChat(script, options = {}, wrap = (model) => model) {
  const model = scriptedModel(script);
  const connection = connectTo(wrap(model));
  const chat = createChat({ ...connection, throttleMs: 1, ...options });
  return { model, chat, connection };
}

export const textIn = (message) => message?.parts.map((part) => (part.type === "text" ? part.text : "")).join("");
export const texts = (chat) => chat.getSnapshot().messages.map(textIn);
export const shows = (chat, ...expected) => expect.poll(() => texts(chat)).toEqual(expected);
export const pausing = (_, index) => [`A${index}`, { pause: true }, "!"];
export const lastOf = (chat) => chat.getSnapshot().messages.at(-1);
export const callsOf = (message) => message.parts.filter((part) => part.type === "tool-call");
export const message = (id, role, text = id) => ({ id, role, parts: [{ type: "text", text }] });
