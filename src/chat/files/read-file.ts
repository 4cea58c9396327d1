import { toBase64 } from "../../utils/base64.ts";
import type { FilePart } from "../../message/types.ts";
import { createError, getErrorMessage } from "../../protocol/error.ts";
import type { AttachmentOptions } from "../types.ts";
import { decodeText } from "./decode-text.ts";

// By their first bytes, since browsers guess the type from the name: `.ts` is a video to them, and `.csv` Excel.
const SIGNATURES: [RegExp, string][] = [
  [/^\x89PNG/, "image/png"],
  [/^\xff\xd8\xff/, "image/jpeg"],
  [/^GIF8[79]a/, "image/gif"],
  [/^RIFF[^]{4}WEBP/, "image/webp"],
  [/^%PDF-/, "application/pdf"],
];

// Systems differ in the types that they know, and a file picker maps these from the name.
const TYPES_BY_NAME: [RegExp, string][] = [
  [/\.json$/, "application/json"],
  [/\.csv$/, "text/csv"],
  [/\.tsv$/, "text/tab-separated-values"],
  [/\.(md|markdown)$/, "text/markdown"],
  [/\.xml$/, "application/xml"],
  [/\.txt$/, "text/plain"],
];

/** The rules of `<input accept>`. Like it, this ignores what is neither an extension nor a type. */
function rulesOf(accept = ""): string[] {
  return accept
    .toLowerCase()
    .split(",")
    .map((rule) => rule.split(";")[0]!.trim())
    .filter((rule) => /^\..|^[^/]+\/./.test(rule));
}

function matches(rule: string, name: string, types: string[]): boolean {
  if (rule.startsWith(".")) return name.endsWith(rule);
  return (
    rule === "*/*" || types.some((type) => (rule.endsWith("/*") ? type.startsWith(rule.slice(0, -1)) : type === rule))
  );
}

/** Checks a file, and makes its part. Throws an `AIStreamError` that names the file and the cause. */
export async function readFile(given: File, options: AttachmentOptions): Promise<FilePart> {
  const { accept, maxFileBytes = 5e6, prepare, upload } = options;
  const refusal = (why: string, code: "too_large" | "bad_request" = "bad_request") =>
    createError(code, `"${given.name}" ${why}`);
  async function step<Result>(verb: string, work: () => Result | Promise<Result>) {
    try {
      return await work();
    } catch (thrown) {
      throw refusal(`could not be ${verb}: ${getErrorMessage(thrown)}`);
    }
  }

  const file = prepare ? await step("prepared", () => prepare(given)) : given;
  if (typeof file?.arrayBuffer !== "function") throw refusal("could not be prepared: `prepare` must return a File.");
  // A canvas gives a Blob, which has no name.
  const { size } = file;
  const name = file.name || given.name;
  const type = file.type.split(";")[0]!;
  if (size > maxFileBytes) throw refusal(`is too large: the limit is ${maxFileBytes / 1e6} MB.`, "too_large");
  if (!size) throw refusal("is empty.");

  const bytes = new Uint8Array(await step("read", () => file.arrayBuffer()));
  const head = String.fromCharCode(...bytes.subarray(0, 12));
  const known = SIGNATURES.find(([signature]) => signature.test(head))?.[1];
  const text = known || /^image\/(?!svg)|pdf$/.test(type) ? undefined : await step("read", () => decodeText(bytes));
  const mediaType =
    known ?? (text === undefined || type.startsWith("text/") ? type || "application/octet-stream" : "text/plain");

  const rules = rulesOf(accept);
  const lowerName = name.toLowerCase();
  const types = [
    mediaType,
    type,
    ...TYPES_BY_NAME.flatMap(([pattern, named]) => (pattern.test(lowerName) ? named : [])),
  ];
  const accepted = rules.length
    ? rules.some((rule) => matches(rule, lowerName, types))
    : text !== undefined || SIGNATURES.some(([, one]) => one === mediaType);
  if (!accepted) {
    throw refusal(`is not of a type that can be sent: ${rules.length ? accept : "PNG, JPEG, GIF, WebP, PDF or text"}.`);
  }

  // Text always travels in the request: providers fetch only images and PDFs.
  const url =
    upload && text === undefined
      ? await step("uploaded", () => upload(file))
      : `data:${mediaType};base64,${toBase64(text === undefined ? bytes : new TextEncoder().encode(text))}`;
  return { type: "file", url, mediaType, name };
}
