import { toBase64 } from "../../message/data-url.ts";
import type { FilePart } from "../../message/types.ts";
import { AIStreamError, messageOf } from "../../protocol/error.ts";
import type { AttachmentOptions } from "./types.ts";

// By their first bytes, since browsers guess the type from the name: `.ts` is a video to them, and `.csv` Excel.
const SIGNATURES: [RegExp, string][] = [
  [/^\x89PNG/, "image/png"],
  [/^\xff\xd8\xff/, "image/jpeg"],
  [/^GIF8[79]a/, "image/gif"],
  [/^RIFF[^]{4}WEBP/, "image/webp"],
  [/^%PDF-/, "application/pdf"],
];

/** Reads text as people save it, with `\n` for line ends. Returns nothing for bytes that are not text. */
function decodeText(bytes: Uint8Array): string | undefined {
  const mark = (bytes[0]! << 8) | bytes[1]!;
  // With no mark, UTF-16 shows in the zero halves of its spaces and Latin letters.
  const start = bytes.subarray(0, 256);
  const zeros = (side: number) => start.filter((byte, at) => !byte && at % 2 === side).length;
  const only = (side: number) => zeros(side) > 1 + start.length / 20 && zeros(side) > 9 * zeros(1 - side);
  const unmarked = only(1) ? "le" : only(0) && "be";
  const wide = mark === 0xfffe ? "le" : mark === 0xfeff ? "be" : unmarked;
  let text = new TextDecoder(wide ? `utf-16${wide}` : "utf-8").decode(bytes);
  const count = (pattern: RegExp) => text.match(pattern)?.length ?? 0;
  // A stray byte does not make UTF-8 another encoding. Most of its characters being broken does.
  if (count(/\ufffd/g) * 2 > count(/[^\t-~]/g)) {
    // Without `stream`, Node 20 reads this as Latin-1.
    text = new TextDecoder("windows-1252").decode(bytes, { stream: true });
  }
  // oxlint-disable-next-line no-control-regex -- control characters are what tells binary files from text
  return /\0\0|[\x01-\x08\x0e-\x19]/.test(text) ? undefined : text.replace(/\r\n?/g, "\n").replaceAll("\0", "");
}

/** Checks a file, and makes its part. Throws an `AIStreamError` that names the file and the cause. */
export async function toFilePart(file: File | FilePart, options: AttachmentOptions): Promise<FilePart> {
  if ("url" in file) return file;
  const { accept, maxFileBytes = 5e6, upload } = options;
  const { name, size, type } = file;
  const refusal = (why: string, code: "too_large" | "bad_request" = "bad_request") =>
    new AIStreamError(code, `"${name}" ${why}`);
  if (size > maxFileBytes) throw refusal(`is too large: the limit is ${maxFileBytes / 1e6} MB.`, "too_large");
  if (!size) throw refusal("is empty.");
  const failed = (verb: string) => (thrown: unknown) =>
    Promise.reject(refusal(`could not be ${verb}: ${messageOf(thrown)}`));

  const bytes = new Uint8Array(await file.arrayBuffer().catch(failed("read")));
  const head = String.fromCharCode(...bytes.subarray(0, 12));
  const known = SIGNATURES.find(([signature]) => signature.test(head))?.[1];
  const text = known || /^image\/(?!svg)|pdf$/.test(type) ? undefined : decodeText(bytes);
  const mediaType = known ?? (text === undefined ? type : type.startsWith("text/") ? type : "text/plain");
  const accepted = accept
    ? accept
        .toLowerCase()
        .split(/\s*,\s*/)
        .some((rule) =>
          rule[0] === "." ? name.toLowerCase().endsWith(rule) : mediaType.startsWith(rule.split("*")[0]!),
        )
    : text !== undefined || SIGNATURES.some(([, one]) => one === mediaType);
  if (!accepted) throw refusal(`is not of a type that can be sent: ${accept ?? "PNG, JPEG, GIF, WebP, PDF or text"}.`);

  // Text always travels in the request: providers fetch only images and PDFs.
  const url =
    upload && text === undefined
      ? await (async () => upload(file))().catch(failed("uploaded"))
      : `data:${mediaType};base64,${toBase64(text === undefined ? bytes : new TextEncoder().encode(text))}`;
  return { type: "file", url, mediaType, name };
}
