"use client";

export { useAIObject } from "../react/use-ai-object.ts";
export { useAIStream } from "../react/use-ai-stream.ts";
export { useChatList } from "../react/use-chat-list.ts";
export { useChatStore } from "../react/use-chat-store.ts";
export { useSelectedChat } from "../react/use-selected-chat.ts";
export { useChat, useChatSelector } from "../react/use-chat.ts";
export type { AIStreamOptions, AIStreamStatus } from "../chat/stream-store.ts";

export * as ChatList from "../components/chat-list/index.ts";
export * as Chat from "../components/chat/index.ts";
export * as Composer from "../components/composer/index.ts";
export { useComposer, type ComposerHandle } from "../components/composer/draft.ts";
export { useChatContext, useMessage } from "../components/contexts.ts";
export type { ToolProps } from "../components/tool/types.ts";
export { useColorScheme } from "../components/color-scheme.ts";
export { useLabels, type PartComponents } from "../components/display.ts";
export type { ChatLabels } from "../components/labels.ts";
export * as Message from "../components/message/index.ts";
export * as Reasoning from "../components/reasoning.tsx";
export * as Tool from "../components/tool/index.ts";

// ChatStream imports its parts from this file, as an app would. It comes last, so that they are defined before it loads.
export { ChatStream, type ChatStreamProps } from "../components/chat-stream/chat-stream.tsx";
