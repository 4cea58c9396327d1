import type { FilePart } from "../../message/types.ts";
import type { AttachmentOptions } from "../types.ts";

/** Validates a file and converts it to a message part. A part is returned as it is. The reader loads on first use. */
export async function toFilePart(file: File | FilePart, options: AttachmentOptions): Promise<FilePart> {
  if (isFilePart(file)) return file;
  const { readFile } = await import("./read-file.ts");
  return readFile(file, options);
}

export function isFilePart(file: File | FilePart): file is FilePart {
  return "url" in file;
}
