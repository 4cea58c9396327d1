import type { FilePart } from "../../message/types.ts";
import type { AttachmentOptions } from "../types.ts";

/** Checks a file, and makes its part. The code for that loads with the first file. */
export async function toFilePart(file: File | FilePart, options: AttachmentOptions): Promise<FilePart> {
  return "url" in file ? file : (await import("./read-file.ts")).readFile(file, options);
}
