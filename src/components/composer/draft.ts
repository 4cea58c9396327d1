import { createContext, useContext, useSyncExternalStore, type Context, type SyntheticEvent } from "react";
import type { FilePart } from "../../message/types.ts";
import { chatInternals } from "../../chat/store.ts";
import type { ChatStore } from "../../chat/types.ts";
import {
  createDraftStore,
  getDraftStore,
  EMPTY_DRAFT,
  type Attachment,
  type Draft,
  type DraftStore,
} from "../../chat/composer.ts";
import { ChatContext } from "../contexts.ts";
import { useRootContext } from "../part.ts";

/** The draft of a chat, and what can be done with it. */
export type ComposerHandle = {
  readonly text: string;
  /** Each has `part` once it is read, or `error` if it was refused. */
  readonly files: Attachment[];
  setText: (text: string) => void;
  addFiles: (files: Iterable<File | FilePart>) => void;
  focus: () => void;
  /** Sends the draft, once its files are read. */
  submit: () => void;
};

export type Composer = {
  handle: ComposerHandle;
  draft: DraftStore;
  input: { current: HTMLTextAreaElement | null };
  onRootGone: () => void;
};

/** `Composer.Root` gives this where it is no form, as inside one of the app's. */
type Submitting = { submitWithoutForm?: (event: SyntheticEvent) => void };

export const ComposerContext: Context<Submitting | undefined> = createContext<Submitting | undefined>(undefined);

export function createComposer(store: ChatStore, input: Composer["input"], isChatStream: boolean): Composer {
  // Among headless parts, a draft that no storage keeps lasts as long as its composer.
  const own = isChatStream || chatInternals.get(store)?.getOptions().storage ? undefined : createDraftStore();
  const draft = own ?? getDraftStore(store);
  const handle: ComposerHandle = {
    get text() {
      return draft.getSnapshot().text;
    },
    get files() {
      return draft.getSnapshot().attachments;
    },
    setText: draft.setText,
    addFiles(files) {
      const { prepare, ...options } = { ...chatInternals.get(store)?.getOptions() };
      const scale = async (file: File) =>
        (await import("../../chat/files/scale-photo.ts")).scalePhoto(file, options.maxFileBytes);
      draft.attach(files, { ...options, prepare: prepare ?? (isChatStream ? scale : undefined) });
    },
    focus: () => input.current?.focus(),
    submit: () => draft.submit(store),
  };
  return { handle, draft, input, onRootGone: () => own?.clear() };
}

const useDraftOf = ({ draft }: Composer): Draft =>
  useSyncExternalStore(draft.subscribe, draft.getSnapshot, () => EMPTY_DRAFT);

export function useComposerPart(part: string): Composer & Draft & Submitting & { store: ChatStore } {
  const submitting = useRootContext(ComposerContext, part);
  const { composer, store } = useContext(ChatContext)!;
  return { ...composer, ...useDraftOf(composer), ...submitting, store };
}

/**
 * The draft, anywhere under `Chat.Root` or `ChatStream`. The component renders again as it changes.
 *
 * @example
 * const { text, setText, submit } = useComposer();
 */
export function useComposer(): ComposerHandle {
  const { composer } = useRootContext(ChatContext, "useComposer()", "Chat");
  const { text, attachments } = useDraftOf(composer);
  return { ...composer.handle, text, files: attachments };
}
