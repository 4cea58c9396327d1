import {
  useCallback,
  useEffect,
  useMemo,
  useRef,
  useState,
  type ComponentType,
  type CSSProperties,
  type ReactNode,
  type Ref,
} from "react";
import type { ChatMessage } from "../../message/types.ts";
import { useChatStore } from "../../react/use-chat-store.ts";
import { useChatSelector } from "../../react/use-chat.ts";
import { useStableStorage } from "../../react/use-storage.ts";
import { chatInternals } from "../../chat/store.ts";
import type { ChatOptions, ChatStore, Fields } from "../../chat/types.ts";
import { findChatWithDraft } from "../../chat/composer.ts";
import * as Chat from "../chat/index.ts";
import { ChatStreamContext } from "../chat/root.tsx";
import type { ComposerHandle } from "../composer/draft.ts";
import * as Composer from "../composer/index.ts";
import { useLabels, type AnyComponents, type DisplayProps, type Slots } from "../display.ts";
import { useColorScheme } from "../color-scheme.ts";
import { Row } from "./row.tsx";
import { onShortcut } from "./shortcuts.ts";
import { Sidebar } from "./sidebar.tsx";

type Pieces = AnyComponents &
  Slots & {
    /** A whole row. Build it from the `Message` parts. */
    Message?: ComponentType<{ message: ChatMessage }>;
    /** What an empty chat shows above its suggestions. */
    Empty?: ComponentType;
    Error?: ComponentType;
    Composer?: ComponentType;
    ChatList?: typeof Sidebar;
  };

type LookProps = DisplayProps<Pieces> & {
  /** Messages that an empty chat offers. */
  suggestions?: string[] | undefined;
  /** Shows the chats in `storage` beside this one, and opens the newest. */
  chatList?: boolean | undefined;
  /** Hears which chat the list has chosen. Set `id` from it to choose the chat yourself. */
  onIdChange?: ((id: string) => void) | undefined;
  /** Gets the same object as `useComposer()`. */
  composerRef?: Ref<ComposerHandle> | undefined;
  /** Puts the focus in the composer when a chat opens. */
  autoFocus?: boolean | undefined;
  /** Reveals text that comes in bursts evenly. Default true. */
  smooth?: boolean | undefined;
  /** Moves a sent question to the top. Default true. */
  pinQuestion?: boolean | undefined;
  /** Shows each answer's tokens and cost. */
  showUsage?: boolean | undefined;
  /** Default: the page's `color-scheme`, or if it sets none, the system's. */
  theme?: "light" | "dark" | undefined;
  dir?: "ltr" | "rtl" | undefined;
  className?: string | undefined;
  style?: CSSProperties | undefined;
};

/** The props of `ChatStream`: the options of `useChat`, or a store as `chat`, and how it looks. */
export type ChatStreamProps<Metadata = Fields, Data = Fields> = LookProps &
  ((ChatOptions<Metadata, Data> & { chat?: undefined }) | { chat: ChatStore<Metadata, Data> });

function Reconnecting({ store }: { store: ChatStore }): ReactNode {
  const { reconnecting } = useLabels();
  return (
    useChatSelector(store, ({ status }) => status === "reconnecting") && <p data-part="reconnecting">{reconnecting}</p>
  );
}

function Greeting(): ReactNode {
  return <p data-part="greeting">{useLabels().empty}</p>;
}

/**
 * A whole chat, made of the headless parts. Import `octet-chat/styles.css` once for its look.
 *
 * @example
 * <ChatStream url="/api/ai" />
 */
export function ChatStream<Metadata = Fields, Data = Fields>(props: ChatStreamProps<Metadata, Data>): ReactNode {
  const {
    chat,
    suggestions,
    chatList,
    composerRef,
    autoFocus,
    smooth = true,
    pinQuestion = true,
    showUsage = false,
    onIdChange,
    theme,
    dir,
    className = "",
    style,
    ...rest
  } = props as ChatStreamProps;
  const { components, labels, toolLabels, highlight, math, allowedImageOrigins, ...options } =
    rest as DisplayProps<Pieces> & ChatOptions;
  if (!chat && !options.url) throw new Error("<ChatStream> needs `url`, or a store as `chat`.");
  const listed = useStableStorage(chatList ? options.storage : undefined);
  if (chatList && !listed) throw new Error("<ChatStream chatList> needs `storage`, such as indexedDBStorage().");

  const [chosen, choose] = useState<string>();
  const id = listed ? ((onIdChange && options.id) ?? chosen ?? options.id ?? "default") : options.id;
  const store = useChatStore(chat ?? { ...options, id });
  const opensNewest = listed && !options.id && !chosen;
  useEffect(() => {
    // A failure shows as the chat's own storage error.
    if (opensNewest)
      listed.list({ limit: 1 }).then(
        ([newest]) => choose((now) => now ?? findChatWithDraft(listed) ?? newest?.id ?? "default"),
        () => choose("default"),
      );
  }, [opensNewest, listed]);

  const {
    Header,
    Footer,
    Message,
    Empty = Greeting,
    Error: Failure = Chat.Error,
    Composer: Form = Composer.Root,
    ChatList = Sidebar,
  } = components ?? {};
  // Only where somebody will see a rating.
  const { onRate, storage } = chatInternals.get(store)?.getOptions() ?? options;
  const isRated = !!(onRate ?? storage?.record);
  const renderRow = useCallback(
    (message: ChatMessage) =>
      Message ? <Message message={message} /> : <Row message={message} isRated={isRated} showUsage={showUsage} />,
    [Message, isRated, showUsage],
  );
  const open = (next: string) => {
    choose(next);
    onIdChange?.(next);
  };

  const root = useRef<HTMLDivElement>(null);
  const scheme = useColorScheme(root);
  const owner = useMemo(() => ({ composerRef }), [composerRef]);
  useEffect(() => {
    if (autoFocus) root.current?.querySelector<HTMLElement>("[data-part=input]")?.focus({ preventScroll: true });
  }, [autoFocus, store]);

  return (
    <ChatStreamContext.Provider value={owner}>
      <Chat.Root
        ref={root}
        data-scheme={theme ? undefined : scheme}
        onKeyDown={(event) => onShortcut(event, store)}
        {...{ smooth, components, labels, toolLabels, highlight, math, allowedImageOrigins, dir, style }}
        chat={store}
        className={`octet-chat ${className}`.trim()}
        data-theme={theme}
      >
        {listed && <ChatList storage={options.storage!} id={id!} onIdChange={open} />}
        <div data-part="main">
          {Header && (
            <div data-part="header">
              <Header />
            </div>
          )}
          <Chat.Viewport pinQuestion={pinQuestion}>
            <Chat.Empty>
              <Empty />
              {suggestions?.map((text) => (
                <Chat.Suggestion key={text} text={text} />
              ))}
            </Chat.Empty>
            <Chat.Messages group="div">{renderRow}</Chat.Messages>
          </Chat.Viewport>
          <div data-part="footer">
            <Chat.ScrollToBottom />
            <Reconnecting store={store} />
            <Chat.Continue />
            <Failure />
            <Form />
            {Footer && <Footer />}
          </div>
        </div>
        <Chat.Announcer />
      </Chat.Root>
    </ChatStreamContext.Provider>
  );
}
