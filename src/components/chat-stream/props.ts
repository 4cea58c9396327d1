// The props of ChatStream, and the function that tells the chat's options from the props of its root element.
import type { ComponentPropsWithoutRef, ComponentType, ReactNode } from "react";
import type { ChatMessage, ChatOptions, ChatStore } from "../../entries/index.ts";
import type { ChatRootOwnProps } from "../../entries/react.ts";
import type { SidebarProps } from "./sidebar.tsx";

/** The components that `Chat.Root` takes, and those that add to or replace a piece of ChatStream's layout. */
export type ChatStreamComponents = NonNullable<ChatRootOwnProps["components"]> & {
  /** Shown above the messages. */
  Header?: ComponentType;
  /** Shown under the composer. */
  Footer?: ComponentType;
  /** Shown beside the Copy button of each message. */
  MessageActions?: ComponentType<{ message: ChatMessage }>;
  /** Shown beside each message. */
  Avatar?: ComponentType<{ message: ChatMessage }>;
  /** Replaces a whole row. Build it from the `Message` parts. */
  Message?: ComponentType<{ message: ChatMessage }>;
  /** Replaces the greeting that an empty chat shows above its suggestions. */
  Empty?: ComponentType;
  /** Replaces `Chat.Error`. */
  Error?: ComponentType;
  /** Replaces `Composer.Root`. */
  Composer?: ComponentType;
  /** Replaces the list of saved chats. */
  ChatList?: (props: SidebarProps) => ReactNode;
};

/**
 * The props of `ChatStream` that are not options of the chat: its display options, and the props of a `div`. Names that
 * are also options, such as `id` and `onError`, do not reach the element.
 */
export type ViewProps = Omit<
  ComponentPropsWithoutRef<"div">,
  keyof ChatOptions | "children" | "dangerouslySetInnerHTML"
> &
  Pick<ChatRootOwnProps, "labels" | "toolLabels" | "highlight" | "math" | "allowedImageOrigins" | "composerRef"> & {
    /** Your own components, to add to the chat or to replace its pieces. Define them outside a render. */
    components?: ChatStreamComponents | undefined;
    /** Messages that an empty chat offers to send. */
    suggestions?: string[] | undefined;
    /** Lists the chats in `storage` beside this one. Opens the one that the tab last showed, or else the newest. */
    chatList?: boolean | undefined;
    /** Called when the user selects a chat in the list. Pass `id` as well to control the selection. */
    onIdChange?: ((id: string) => void) | undefined;
    /** Focuses the composer when a chat opens. */
    autoFocus?: boolean | undefined;
    /** Reveals text evenly when it arrives in bursts. Default true. */
    smooth?: boolean | undefined;
    /** Moves a sent question to the top. Default true. */
    pinQuestion?: boolean | undefined;
    /** Shows each answer's token count and cost. */
    showUsage?: boolean | undefined;
    /** Default: the page's `color-scheme`, or the system's if the page sets none. */
    theme?: "light" | "dark" | undefined;
    /** The direction of the layout. Each block of text detects its own. */
    dir?: "ltr" | "rtl" | undefined;
  };

/** The props of `ChatStream`: the options of `useChat` or a store as `chat`, display options, and a `div`'s props. */
export type ChatStreamProps<Metadata = Record<string, unknown>, Data = Record<string, unknown>> = ViewProps &
  ((ChatOptions<Metadata, Data> & { chat?: undefined }) | { chat: ChatStore<Metadata, Data> });

// The type makes the compiler report an option that is missing here, and would otherwise end up on the element.
const OPTION_NAMES: Record<keyof ChatOptions, true> = {
  accept: true,
  backend: true,
  body: true,
  decode: true,
  fetch: true,
  headers: true,
  id: true,
  initialMessages: true,
  maxFileBytes: true,
  maxSteps: true,
  onError: true,
  onEvent: true,
  onFinish: true,
  onRate: true,
  prepare: true,
  resume: true,
  storage: true,
  throttleMs: true,
  tools: true,
  upload: true,
  url: true,
};

/** Splits ChatStream's props into the options of `useChat` and all the others. */
export function splitProps(props: ChatStreamProps): {
  options: ChatOptions;
  viewProps: ViewProps & { chat?: ChatStore | undefined };
} {
  const options: Record<string, unknown> = {};
  const viewProps: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(props)) {
    if (Object.hasOwn(OPTION_NAMES, name)) options[name] = value;
    else viewProps[name] = value;
  }
  return { options: options as ChatOptions, viewProps };
}
