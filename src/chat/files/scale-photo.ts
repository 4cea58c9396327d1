import type { AttachmentOptions } from "../types.ts";

// Providers scale larger images down themselves, so more pixels would only slow the upload.
const MAX_SIDE_PX = 2048;
const JPEG_QUALITY = 0.85;
const DEFAULT_MAX_FILE_BYTES = 5e6;
const EXIF_SEARCH_BYTES = 65_536;

const JPEG = "image/jpeg";
const SCREENSHOT_TYPES = ["image/png", "image/webp"];
const PHOTO_TYPES = [JPEG, ...SCREENSHOT_TYPES, "image/heic", "image/heif", "image/avif"];

// EXIF's orientation tag, in either byte order, with a value other than "upright".
// oxlint-disable-next-line no-control-regex -- the pattern matches binary data
const EXIF_ROTATION = /\x01\x12\0\x03\0\0\0\x01\0[\x02-\x08]|\x12\x01\x03\0\x01\0\0\0[\x02-\x08]/;

async function hasExifRotation(file: File): Promise<boolean> {
  const header = await file.slice(0, EXIF_SEARCH_BYTES).arrayBuffer();
  return EXIF_ROTATION.test(new TextDecoder("latin1").decode(header));
}

async function needsConversion(file: File, scale: number, maxFileBytes: number): Promise<boolean> {
  if (file.size > maxFileBytes) return true;
  // A screenshot must stay sharp, however tall it is.
  if (SCREENSHOT_TYPES.includes(file.type)) return false;
  if (file.type !== JPEG || scale < 1) return true;
  // Some providers ignore EXIF, and would see the photo on its side.
  return hasExifRotation(file);
}

function drawScaled(image: ImageBitmap, scale: number): OffscreenCanvas {
  const canvas = new OffscreenCanvas(Math.ceil(image.width * scale), Math.ceil(image.height * scale));
  const context = canvas.getContext("2d");
  if (!context) throw new Error("The browser has no 2D canvas.");
  // JPEG has no transparency, and transparent pixels would turn black.
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.imageSmoothingQuality = "high";
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas;
}

/**
 * Converts a large or rotated photo to an upright JPEG of at most 2048 px a side. PNG and WebP files are converted only
 * if they exceed `maxFileBytes` (default 5 MB). Other files, and images that the browser cannot decode, are unchanged.
 *
 * @example
 * useChat({ url: "/api/ai", prepare: scalePhoto });
 */
export async function scalePhoto(file: File, options: Pick<AttachmentOptions, "maxFileBytes"> = {}): Promise<File> {
  const { maxFileBytes = DEFAULT_MAX_FILE_BYTES } = options;
  if (!PHOTO_TYPES.includes(file.type)) return file;
  const image = await globalThis.createImageBitmap?.(file).catch(() => undefined);
  if (!image) return file;

  const scale = Math.min(1, MAX_SIDE_PX / Math.max(image.width, image.height));
  if (!(await needsConversion(file, scale, maxFileBytes))) {
    image.close();
    return file;
  }

  const canvas = drawScaled(image, scale);
  image.close();
  const blob = await canvas.convertToBlob({ type: JPEG, quality: JPEG_QUALITY });
  const name = file.type === JPEG ? file.name : `${file.name.replace(/\.\w+$/, "")}.jpg`;
  return new File([blob], name, { type: JPEG });
}
