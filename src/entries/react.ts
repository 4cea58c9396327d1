"use client";

export { useAIObject } from "../react/use-ai-object.ts";
export { useAIStream } from "../react/use-ai-stream.ts";
export { useChatList } from "../react/use-chat-list.ts";
export { useChat, useChatSelector } from "../react/use-chat.ts";
export type { AIStreamOptions, AIStreamStatus } from "../chat/stream-store.ts";

export * as ChatList from "../components/chat-list/index.ts";
export { ChatStream, type ChatStreamProps } from "../components/chat-stream/chat-stream.tsx";
export * as Chat from "../components/chat/index.ts";
export * as Composer from "../components/composer/index.ts";
export { useComposer, type ComposerHandle } from "../components/composer/draft.ts";
export { useChatContext, useMessage } from "../components/contexts.ts";
export type { ToolProps } from "../components/tool/types.ts";
export type { PartComponents } from "../components/display.ts";
export type { ChatLabels } from "../components/labels.ts";
export * as Message from "../components/message/index.ts";
export * as Reasoning from "../components/reasoning.tsx";
export * as Tool from "../components/tool/index.ts";
