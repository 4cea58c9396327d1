import type { FilePart } from "../message/types.ts";
import { toAIStreamError } from "../protocol/error.ts";
import { createListeners } from "../utils/listeners.ts";
import { createAttachment, EMPTY_DRAFT, type Attachment, type Draft, type MessageEdit } from "./draft.ts";
import { toFilePart } from "./files/to-file-part.ts";
import type { AttachmentOptions, ChatStore } from "./types.ts";

/** A draft that components can subscribe to and change. */
export type DraftStore = {
  getSnapshot: () => Draft;
  subscribe: (listener: () => void) => () => void;
  update: (changes: Partial<Draft>) => void;
  setText: (text: string) => void;
  /** Adds files at once, and reads them in the background. */
  attach: (files: Iterable<File | FilePart>, options: AttachmentOptions) => void;
  /** Removes the attachment with this key. */
  remove: (key: number) => void;
  /** Keeps the unsaved edit of a message, or with undefined, discards it. */
  setEdit: (messageId: string, edit: Omit<MessageEdit, "messageId"> | undefined) => void;
  /** Removes the text and the files. */
  clear: () => void;
  /** Sends the draft to a chat, as soon as all its files are read. */
  submit: (chat: ChatStore) => void;
  /** Replaces the draft, after it has been loaded or the user has changed. It does not call `onChange`. */
  replace: (draft: Draft) => void;
};

/** How the draft of a saved chat is connected to its storage. */
export type DraftCallbacks = {
  onChange(draft: Draft): void;
  /** Sends the text and files of `draft`. `remaining` is what the composer holds afterwards. */
  send(chat: ChatStore, draft: Draft, remaining: Draft): void;
};

type ReadOutcome = Pick<Attachment, "part" | "error">;

function isLoading({ part, error }: Attachment): boolean {
  return !part && !error;
}

export function getReadyFiles({ attachments }: Draft): FilePart[] {
  return attachments.flatMap(({ part }) => part ?? []);
}

function isSameMessage(a: Draft, b: Draft): boolean {
  const getKeys = ({ attachments }: Draft) => attachments.map(({ key }) => key).join();
  return a.text === b.text && getKeys(a) === getKeys(b);
}

const IN_MEMORY: DraftCallbacks = {
  onChange() {},
  send(chat, draft) {
    void chat.sendMessage({ text: draft.text, files: getReadyFiles(draft) });
  },
};

/** Creates the state behind a composer. Without `callbacks`, it lasts as long as the page. */
export function createDraftStore(callbacks: DraftCallbacks = IN_MEMORY): DraftStore {
  const listeners = createListeners();
  let draft = EMPTY_DRAFT;
  /** Set from `submit` until the draft's files are read. */
  let pendingChat: ChatStore | undefined;
  /** The files whose reading ended while their draft was not showing, by key. */
  const lateOutcomes = new Map<number, ReadOutcome>();

  function sendIfReady(): void {
    const chat = pendingChat;
    if (!chat || draft.attachments.some(isLoading)) return;
    pendingChat = undefined;
    if (!draft.text.trim() && getReadyFiles(draft).length === 0) return;
    const sent = draft;
    draft = { ...EMPTY_DRAFT, edits: sent.edits };
    callbacks.send(chat, sent, draft);
    listeners.emit();
  }

  function update(changes: Partial<Draft>): void {
    draft = { ...draft, ...changes };
    callbacks.onChange(draft);
    sendIfReady();
    listeners.emit();
  }

  function finishReading(key: number, outcome: ReadOutcome): void {
    if (!draft.attachments.some((attachment) => attachment.key === key)) {
      lateOutcomes.set(key, outcome);
      return;
    }
    lateOutcomes.delete(key);
    // A waiting message must not be sent without a file that the user meant to include.
    if (outcome.error) pendingChat = undefined;
    const attachments = draft.attachments.map((attachment) =>
      attachment.key === key ? { ...attachment, ...outcome } : attachment,
    );
    update({ attachments });
  }

  return {
    getSnapshot: () => draft,
    subscribe: listeners.subscribe,
    update,
    setText(text) {
      if (text !== draft.text) update({ text });
    },
    attach(files, options) {
      for (const file of files) {
        const attachment = createAttachment({ name: file.name ?? "" });
        update({ attachments: [...draft.attachments, attachment] });
        toFilePart(file, options).then(
          (part) => finishReading(attachment.key, { part }),
          (thrown: unknown) => finishReading(attachment.key, { error: toAIStreamError(thrown, "bad_request") }),
        );
      }
    },
    remove: (key) => update({ attachments: draft.attachments.filter((attachment) => attachment.key !== key) }),
    setEdit(messageId, edit) {
      const others = draft.edits.filter((other) => other.messageId !== messageId);
      if (edit) update({ edits: [...others, { ...edit, messageId }] });
      else if (others.length < draft.edits.length) update({ edits: others });
    },
    clear: () => update({ text: "", attachments: [] }),
    submit(chat) {
      pendingChat = chat;
      sendIfReady();
    },
    replace(next) {
      if (next === draft) return;
      // A send that waits for files is cancelled if the text or the files change.
      if (!isSameMessage(draft, next)) pendingChat = undefined;
      draft = next;
      for (const [key, outcome] of lateOutcomes) finishReading(key, outcome);
      listeners.emit();
    },
  };
}
