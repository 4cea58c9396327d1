import type { ChatEdit, MessageEdit } from "../message/edits.ts";

/** Some edits on their way, and what to do once the server has them. */
export type Parcel = { edit: ChatEdit; land: () => void };

/** A file that makes a request too large is stored without its content. */
export function withoutFileData(edit: MessageEdit, isLeftOut: (index: number) => boolean): MessageEdit {
  const parts = edit.message.parts?.map((part, index) =>
    part.type === "file" && isLeftOut(index) ? { ...part, url: "", leftOut: "too_large" as const } : part,
  );
  return parts ? { ...edit, message: { ...edit.message, parts } } : edit;
}
