// Connects the `Composer` parts, `useComposer` and `composerRef` to a chat's draft: its unsent text and files.
import { createContext, useInsertionEffect, useMemo, useRef, type Context, type SyntheticEvent } from "react";
import type { Attachment, Draft } from "../../chat/draft.ts";
import type { DraftStore } from "../../chat/draft-store.ts";
import type { AttachmentOptions, ChatStore } from "../../chat/types.ts";
import type { FilePart } from "../../message/types.ts";
import { getChatOptions } from "../../react/chat-options.ts";
import { useDraft, useDraftStore } from "../../react/use-draft.ts";
import { ChatContext } from "../contexts.ts";
import { useRootContext } from "../part.ts";

/** The draft of a chat, and the actions on it. */
export type ComposerHandle = {
  /** The text that has been typed. */
  readonly text: string;
  /** The attached files. Each has `part` once it is read, or `error` if it was refused. */
  readonly files: Attachment[];
  /** Replaces the text. */
  setText: (text: string) => void;
  /** Attaches files, with the same checks as for files that the user picks. */
  addFiles: (files: Iterable<File | FilePart>) => void;
  /** Moves the focus to the text box. */
  focus: () => void;
  /** Sends the draft, once its files are read. */
  submit: () => void;
};

/** Transforms a file before it is checked. It also receives the chat's limit on the size of a file. */
export type PrepareFile = (file: File, limits: Pick<AttachmentOptions, "maxFileBytes">) => File | Promise<File>;

/** What `Chat.Root` holds for its composer. */
export type Composer = {
  handle: ComposerHandle;
  draft: DraftStore;
  inputRef: { current: HTMLTextAreaElement | null };
  /** Called when `Composer.Root` unmounts. */
  onUnmount: () => void;
};

type ComposerRootState = {
  /** Set if `Composer.Root` is not a `form` element, as inside an app's own form. It replaces the native submit. */
  submitWithoutForm?: (event: SyntheticEvent) => void;
};

export const ComposerContext: Context<ComposerRootState | undefined> = createContext<ComposerRootState | undefined>(
  undefined,
);

function getAttachmentOptions(store: ChatStore, defaultPrepare: PrepareFile | undefined): AttachmentOptions {
  const options = getChatOptions(store);
  if (options.prepare || !defaultPrepare) return { ...options };
  return { ...options, prepare: (file) => defaultPrepare(file, { maxFileBytes: options.maxFileBytes }) };
}

/** Creates the composer of a `Chat.Root`. It does not subscribe to the draft, so typing does not render the whole chat. */
export function useComposerController(
  store: ChatStore,
  keepDraft: boolean,
  defaultPrepare: PrepareFile | undefined,
): Composer {
  const { draft, isTemporary } = useDraftStore(store, keepDraft);
  const inputRef = useRef<HTMLTextAreaElement>(null);
  // In a ref, so that an inline function does not create a new composer on each render.
  const prepareRef = useRef(defaultPrepare);
  useInsertionEffect(() => {
    prepareRef.current = defaultPrepare;
  });

  return useMemo(() => {
    const handle: ComposerHandle = {
      get text() {
        return draft.getSnapshot().text;
      },
      get files() {
        return draft.getSnapshot().attachments;
      },
      setText: draft.setText,
      addFiles: (files) => draft.attach(files, getAttachmentOptions(store, prepareRef.current)),
      focus: () => inputRef.current?.focus(),
      submit: () => draft.submit(store),
    };
    function onUnmount(): void {
      if (isTemporary) draft.clear();
    }
    return { handle, draft, inputRef, onUnmount };
  }, [store, draft, isTemporary]);
}

/** Returns what the parts inside `Composer.Root` need, and subscribes to the draft. */
export function useComposerPart(
  partName: string,
): Composer & Omit<Draft, "edits"> & ComposerRootState & { store: ChatStore } {
  const rootState = useRootContext(ComposerContext, partName);
  const { composer, store } = useRootContext(ChatContext, partName, "Chat");
  const { text, attachments } = useDraft(composer.draft);
  return { ...composer, ...rootState, text, attachments, store };
}

/**
 * Returns the draft and its actions, anywhere under `Chat.Root` or `ChatStream`. The component renders on each change.
 *
 * @example
 * const { text, setText, submit } = useComposer();
 */
export function useComposer(): ComposerHandle {
  const { composer } = useRootContext(ChatContext, "useComposer()", "Chat");
  const { text, attachments } = useDraft(composer.draft);
  return { ...composer.handle, text, files: attachments };
}
