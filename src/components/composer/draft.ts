import { createContext, useRef, useState, type Context, type RefObject } from "react";
import type { FilePart } from "../../message/types.ts";
import { messageOf } from "../../protocol/error.ts";
import { internalsOf } from "../../state/chat/create-chat.ts";
import type { ChatStore } from "../../state/chat/types.ts";
import { toFilePart } from "../../state/files/to-file-part.ts";

/** A file in the composer. It has `part` once it is read, or `error` if it was refused. */
export type Attachment = { key: number; name: string; part?: FilePart; error?: string };

/** What the user has typed and attached, and not sent. */
export type Draft = {
  store: ChatStore;
  text: string;
  attachments: Attachment[];
  input: RefObject<HTMLTextAreaElement | null>;
  setText: (text: string) => void;
  attach: (files: Iterable<File | FilePart>) => void;
  remove: (key: number) => void;
  submit: () => void;
};

export const ComposerContext: Context<Draft | undefined> = createContext<Draft | undefined>(undefined);

export function useDraft(store: ChatStore): Draft {
  const input = useRef<HTMLTextAreaElement>(null);
  const [shown, show] = useState({ text: "", attachments: [] as Attachment[] });
  // The same, for the handlers that finish after later renders.
  const { current: now } = useRef({ ...shown, nextKey: 0, sendsTo: undefined as ChatStore | undefined });

  function change(changes: Partial<typeof shown>) {
    const { text, attachments } = Object.assign(now, changes);
    const to = now.sendsTo;
    // Send was pressed, and waits for the files that are still being read.
    if (to && attachments.every(({ part, error }) => part ?? error)) {
      now.sendsTo = undefined;
      const files = attachments.flatMap(({ part }) => part ?? []);
      if (text.trim() || files.length) {
        void to.sendMessage({ text, files });
        return change({ text: "", attachments: [] });
      }
    }
    show({ text, attachments });
  }

  function settle(key: number, outcome: Partial<Attachment>) {
    // The message must not go without a file that the user meant it to have.
    if (outcome.error) now.sendsTo = undefined;
    change({ attachments: now.attachments.map((one) => (one.key === key ? { ...one, ...outcome } : one)) });
  }

  return {
    ...shown,
    store,
    input,
    setText: (text) => change({ text }),
    remove: (key) => change({ attachments: now.attachments.filter((one) => one.key !== key) }),
    attach(files) {
      for (const file of files) {
        const key = now.nextKey++;
        change({ attachments: [...now.attachments, { key, name: file.name ?? "" }] });
        toFilePart(file, internalsOf.get(store)?.getOptions() ?? {}).then(
          (part) => settle(key, { part }),
          (thrown: unknown) => settle(key, { error: messageOf(thrown) }),
        );
      }
    },
    submit() {
      now.sendsTo = store;
      change({});
    },
  };
}
