import type { FilePart } from "../../message/types.ts";
import { createError, getErrorMessage } from "../../protocol/error.ts";
import { toBase64 } from "../../utils/base64.ts";
import type { AttachmentOptions } from "../types.ts";
import { matchesAccept, parseAccept, stripParameters } from "./accept.ts";
import { decodeText } from "./decode-text.ts";

const DEFAULT_MAX_FILE_BYTES = 5e6;

// The binary formats that are accepted by default. They are recognised by their first bytes, because browsers guess
// the type from the name: they report `.ts` as a video and `.csv` as an Excel file.
const BINARY_FORMATS = [
  { signature: /^\x89PNG/, mediaType: "image/png" },
  { signature: /^\xff\xd8\xff/, mediaType: "image/jpeg" },
  { signature: /^GIF8[79]a/, mediaType: "image/gif" },
  { signature: /^RIFF[^]{4}WEBP/, mediaType: "image/webp" },
  { signature: /^%PDF-/, mediaType: "application/pdf" },
];
const SIGNATURE_BYTES = 12;

/**
 * Validates a file that the user attached, and converts it to a message part. Text is converted to UTF-8. Throws an
 * `AIStreamError` that names the file and the cause.
 */
export async function readFile(original: File, options: AttachmentOptions): Promise<FilePart> {
  const { accept, maxFileBytes = DEFAULT_MAX_FILE_BYTES, prepare, upload } = options;

  function createFileError(reason: string, code: "too_large" | "bad_request" = "bad_request") {
    return createError(code, `"${original.name}" ${reason}`);
  }

  /** Runs a step, and rethrows its failure as `"name" could not be <verb>: <cause>`. */
  async function runStep<Result>(verb: string, step: () => Result | Promise<Result>): Promise<Result> {
    try {
      return await step();
    } catch (thrown) {
      throw createFileError(`could not be ${verb}: ${getErrorMessage(thrown)}`);
    }
  }

  const file = prepare ? await runStep("prepared", () => prepare(original)) : original;
  if (typeof file?.arrayBuffer !== "function") {
    throw createFileError("could not be prepared: `prepare` must return a File.");
  }
  // `prepare` may return a Blob from a canvas, which has no name.
  const name = file.name || original.name;
  const declaredType = stripParameters(file.type);
  if (file.size > maxFileBytes) {
    throw createFileError(`is too large: the limit is ${maxFileBytes / 1e6} MB.`, "too_large");
  }
  if (!file.size) throw createFileError("is empty.");

  const bytes = new Uint8Array(await runStep("read", () => file.arrayBuffer()));
  const detectedType = detectBinaryType(bytes);
  const isBinary = detectedType !== undefined || isBinaryType(declaredType);
  const text = isBinary ? undefined : await runStep("read", () => decodeText(bytes));
  const isText = text !== undefined;
  const mediaType = detectedType ?? chooseMediaType(declaredType, isText);

  const rules = parseAccept(accept);
  if (rules.length > 0) {
    if (!matchesAccept(rules, name, [mediaType, declaredType])) {
      throw createFileError(`is not of a type that can be sent: ${accept}.`);
    }
  } else if (!isText && !BINARY_FORMATS.some((format) => format.mediaType === mediaType)) {
    throw createFileError("is not of a type that can be sent: PNG, JPEG, GIF, WebP, PDF or text.");
  }

  // Text is never uploaded, because providers fetch only images and PDFs from a URL.
  if (upload && !isText) return { type: "file", url: await runStep("uploaded", () => upload(file)), mediaType, name };
  const content = isText ? new TextEncoder().encode(text) : bytes;
  return { type: "file", url: `data:${mediaType};base64,${toBase64(content)}`, mediaType, name };
}

function detectBinaryType(bytes: Uint8Array): string | undefined {
  const start = String.fromCharCode(...bytes.subarray(0, SIGNATURE_BYTES));
  return BINARY_FORMATS.find(({ signature }) => signature.test(start))?.mediaType;
}

/** Whether a media type is a PDF or an image. SVG is an exception, because it is text. */
function isBinaryType(type: string): boolean {
  return type.endsWith("pdf") || (type.startsWith("image/") && !type.startsWith("image/svg"));
}

/** Chooses the type of a file whose bytes match no known format. Text always gets a `text/` type. */
function chooseMediaType(declaredType: string, isText: boolean): string {
  if (isText) return declaredType.startsWith("text/") ? declaredType : "text/plain";
  return declaredType || "application/octet-stream";
}
