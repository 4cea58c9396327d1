"use client";

export { getChatLocation } from "../react/chat-options.ts";
export { useAIObject } from "../react/use-ai-object.ts";
export { useAIStream } from "../react/use-ai-stream.ts";
export { useChatList } from "../react/use-chat-list.ts";
export { useChatStore } from "../react/use-chat-store.ts";
export { useSelectedChat } from "../react/use-selected-chat.ts";
export { useChat, useChatSelector } from "../react/use-chat.ts";
export type { AIStreamOptions } from "../chat/stream-store.ts";

/** The headless parts of a list of saved chats. */
export * as ChatList from "../components/chat-list/index.ts";
/** The headless parts of a chat: its root, its messages and its notices. */
export * as Chat from "../components/chat/index.ts";
/** The headless parts of the form in which the user writes a message. */
export * as Composer from "../components/composer/index.ts";
export { useComposer, type ComposerHandle } from "../components/composer/draft.ts";
export { useChatContext, useMessage } from "../components/contexts.ts";
export type { ToolProps } from "../components/tool/types.ts";
export { useColorScheme } from "../components/color-scheme.ts";
export { useLabels, type PartComponents } from "../components/display.ts";
export type { ChatLabels } from "../components/labels.ts";
/** The headless parts of one message. */
export * as Message from "../components/message/index.ts";
/** The headless parts of a model's collapsible reasoning. */
export * as Reasoning from "../components/reasoning.tsx";
/** The headless parts of one tool call. */
export * as Tool from "../components/tool/index.ts";

// The other types that appear in the signatures of these exports.
export type { Attachment as ComposerAttachment } from "../chat/composer.ts";
export type { StreamActions as AIStreamActions, StreamSnapshot as AIStreamSnapshot } from "../chat/stream-store.ts";
export type { SelectionProps as ChatListSelectionProps } from "../components/chat-list/contexts.ts";
export type {
  ItemsProps as ChatListItemsOwnProps,
  RootProps as ChatListRootOwnProps,
} from "../components/chat-list/list.tsx";
export type { ChatStreamComponents, ViewProps as ChatStreamViewProps } from "../components/chat-stream/props.ts";
export type { SidebarProps as ChatStreamListProps } from "../components/chat-stream/sidebar.tsx";
export type { MessagesProps as ChatMessagesOwnProps } from "../components/chat/messages.tsx";
export type { SuggestionProps as ChatSuggestionOwnProps } from "../components/chat/notices.tsx";
export type { AnyChat as AnyChatStore, RootProps as ChatRootOwnProps } from "../components/chat/root.tsx";
export type { ViewportProps as ChatViewportOwnProps } from "../components/chat/viewport.tsx";
export type { ColorScheme } from "../components/color-scheme.ts";
export type { PrepareFile } from "../components/composer/draft.ts";
export type {
  AnyComponents as AnyPartComponents,
  CommonComponents as BasePartComponents,
  DisplayProps as MessageDisplayProps,
} from "../components/display.ts";
export type { Labels as ResolvedChatLabels } from "../components/labels.ts";
export type { RateProps as MessageRateOwnProps } from "../components/message/actions.tsx";
export type { PartsProps as MessagePartsOwnProps } from "../components/message/parts.tsx";
export type { AnyMessage as AnyChatMessage, RootProps as MessageRootOwnProps } from "../components/message/root.tsx";
export type { StepsProps as MessageStepsOwnProps } from "../components/message/steps.tsx";
export type {
  ErrorOptions as ChatErrorOptions,
  MessagePartsOptions,
  PartDefaults,
  TextInputOptions,
  ToolOptions as ToolRootOptions,
} from "../components/part-defaults.ts";
export type {
  HeadlessPart,
  PartProps as HeadlessPartProps,
  PartState as HeadlessPartState,
} from "../components/part.ts";
export type { ReasoningProps as ReasoningRootOwnProps } from "../components/reasoning.tsx";
export type { RootProps as ToolRootOwnProps } from "../components/tool/root.tsx";
export type {
  AnyToolComponent,
  AnyToolComponents,
  AsJSON,
  ToolComponents,
  ToolInput,
  ToolLabels,
  ToolOutput,
  TypedCall as TypedToolCall,
} from "../components/tool/types.ts";
export type {
  Highlighter,
  MarkdownComponents,
  MarkdownLabels,
  MarkdownOptions,
  MarkdownTagName,
  MathRenderer,
} from "../markdown/options.ts";
export type { Backend, BackendTurn } from "../message/backend.ts";
export type { Answer, Outcome as AnswerOutcome } from "../message/types.ts";
export type { ChatListActions, ChatListSnapshot } from "../persistence/chat-list-types.ts";
export type { MaybePromise } from "../protocol/events.ts";
export type { StandardSchema, StandardSchemaIssue } from "../protocol/standard-schema.ts";
export type { ObjectState as AIObjectState } from "../react/use-ai-object.ts";
export type { SelectedChat, SelectedChatOptions } from "../react/use-selected-chat.ts";
export type { DeepPartial } from "../utils/json.ts";
export type * from "./types/chat.ts";
export type * from "./types/events.ts";
export type * from "./types/messages.ts";
export type * from "./types/openai-messages.ts";
export type * from "./types/saved-chats.ts";

// ChatStream imports its parts from this file, as an app would. It comes last, so that they are defined before it loads.
export { ChatStream, type ChatStreamProps } from "../components/chat-stream/chat-stream.tsx";
