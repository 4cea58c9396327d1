"use client";

export { useAIStream } from "../react/use-ai-stream.ts";
export { useChatList } from "../react/use-chat-list.ts";
export { useChat, useChatSelector } from "../react/use-chat.ts";
export type { AIStreamOptions, AIStreamStatus } from "../state/stream-store.ts";
