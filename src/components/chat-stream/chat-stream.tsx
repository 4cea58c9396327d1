"use client";

// The files of this folder import only React and the package's public exports. To take full control of the chat, copy
// the folder into your app, and change those imports to "octet-chat" and "octet-chat/react".
import {
  forwardRef,
  useCallback,
  useEffect,
  useRef,
  type ForwardedRef,
  type ReactNode,
  type RefAttributes,
} from "react";
import { scalePhoto, type ChatMessage } from "../../entries/index.ts";
import { Chat, Composer, useColorScheme, useLabels } from "../../entries/react.ts";
import { useOpenChat } from "./open-chat.ts";
import { splitProps, type ChatStreamComponents, type ChatStreamProps } from "./props.ts";
import { Row } from "./row.tsx";
import { Sidebar } from "./sidebar.tsx";

export type { ChatStreamProps };

// These are set on the root, so that they also apply to the parts inside an app's own `components`.
const PART_DEFAULTS = {
  "Chat.Error": { variant: "details" },
  "Composer.Input": { autoResize: true, submitOn: "enter-unless-touch" },
  "Message.Editor": { autoResize: true, submitOn: "enter-unless-touch" },
  "Message.Parts": { groupSteps: true },
  "Tool.Root": { variant: "line" },
} as const;

function Greeting(): ReactNode {
  return <p data-part="greeting">{useLabels().empty}</p>;
}

type MainProps = {
  components: ChatStreamComponents;
  suggestions: string[] | undefined;
  pinQuestion: boolean;
  showUsage: boolean;
};

/** The column that holds the messages and the composer. */
function Main({ components, suggestions, pinQuestion, showUsage }: MainProps): ReactNode {
  const { Header, Footer, Avatar, MessageActions, Message: CustomRow } = components;
  const { Empty = Greeting, Error: ErrorAlert = Chat.Error, Composer: ComposerForm = Composer.Root } = components;

  // A new function would render every row again.
  const renderRow = useCallback(
    (message: ChatMessage) => {
      if (CustomRow) return <CustomRow message={message} />;
      return <Row message={message} showUsage={showUsage} Avatar={Avatar} MessageActions={MessageActions} />;
    },
    [CustomRow, showUsage, Avatar, MessageActions],
  );

  return (
    <div data-part="main">
      {Header && (
        <div data-part="header">
          <Header />
        </div>
      )}
      <Chat.Viewport pinQuestion={pinQuestion}>
        <Chat.Loading />
        <Chat.Empty>
          <Empty />
          {suggestions?.map((text) => (
            <Chat.Suggestion key={text} text={text} />
          ))}
        </Chat.Empty>
        <Chat.Messages group="div" deferOlder>
          {renderRow}
        </Chat.Messages>
      </Chat.Viewport>
      <div data-part="footer">
        <Chat.ScrollToBottom />
        <Chat.Reconnecting />
        <Chat.Continue />
        <Chat.Unanswered />
        <ErrorAlert />
        <Chat.QueuePaused />
        <Chat.Unsaved />
        <ComposerForm />
        {Footer && <Footer />}
      </div>
    </div>
  );
}

function ChatStreamWithRef(props: ChatStreamProps, ref: ForwardedRef<HTMLDivElement>): ReactNode {
  const { options, viewProps } = splitProps(props);
  const {
    chat,
    components,
    suggestions,
    chatList,
    onIdChange,
    autoFocus,
    smooth = true,
    pinQuestion = true,
    showUsage = false,
    theme,
    className = "",
    ...rootProps
  } = viewProps;
  const { store, loading, listProps } = useOpenChat({ options, chat, chatList, onIdChange });

  const rootRef = useRef<HTMLDivElement>(null);
  const pageScheme = useColorScheme(rootRef);
  useEffect(() => {
    if (autoFocus) rootRef.current?.querySelector<HTMLElement>("[data-part=input]")?.focus({ preventScroll: true });
  }, [autoFocus, store]);

  const ChatList = components?.ChatList ?? Sidebar;
  return (
    <Chat.Root
      data-scheme={theme ? undefined : pageScheme}
      {...rootProps}
      // A part sets both its own ref and that of the element in `render`.
      ref={ref}
      render={<div ref={rootRef} />}
      className={`octet-chat ${className}`.trim()}
      data-theme={theme}
      chat={store}
      loading={loading}
      components={components}
      partDefaults={PART_DEFAULTS}
      prepare={scalePhoto}
      smooth={smooth}
      fileDrop
      keepDraft
      shortcuts
    >
      {listProps && <ChatList {...listProps} />}
      <Main components={components ?? {}} suggestions={suggestions} pinQuestion={pinQuestion} showUsage={showUsage} />
      <Chat.Announcer />
    </Chat.Root>
  );
}

/**
 * A complete chat, built from the headless parts. Import `octet-chat/styles.css` once for its styles.
 *
 * @example
 * <ChatStream url="/api/ai" />
 */
export const ChatStream = forwardRef(ChatStreamWithRef) as <
  // `forwardRef`, which React 18 needs, drops type parameters. This type restores them.
  Metadata = Record<string, unknown>,
  Data = Record<string, unknown>,
>(
  props: ChatStreamProps<Metadata, Data> & RefAttributes<HTMLDivElement>,
) => ReactNode;
