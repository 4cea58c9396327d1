// Providers scale anything larger down themselves.
const LONGEST_SIDE = 2048;
const QUALITY = 0.85;
// EXIF's orientation, in either byte order, with a value other than upright. Not every provider reads it.
// oxlint-disable-next-line no-control-regex
const IS_TURNED = /\x01\x12\0\x03\0\0\0\x01\0[\x02-\x08]|\x12\x01\x03\0\x01\0\0\0[\x02-\x08]/;

/** A photo at a size that a model can use, and upright. Any other file, and one that the browser cannot read, is left as it is. */
export async function scalePhoto(file: File, maxBytes = 5e6): Promise<File> {
  if (!/^image\/(jpeg|png|webp|hei[cf]|avif)$/.test(file.type)) return file;
  const image = await globalThis.createImageBitmap?.(file).catch(() => {});
  if (!image) return file;
  const scale = Math.min(1, LONGEST_SIDE / Math.max(image.width, image.height));
  const head = new TextDecoder("latin1").decode(await file.slice(0, 65_536).arrayBuffer());
  // A screenshot must stay sharp, however long it is.
  const isFine = /png|webp/.test(file.type) || (file.type === "image/jpeg" && scale === 1 && !IS_TURNED.test(head));
  if (isFine && file.size <= maxBytes) {
    image.close();
    return file;
  }

  const canvas = new OffscreenCanvas(Math.ceil(image.width * scale), Math.ceil(image.height * scale));
  const context = Object.assign(canvas.getContext("2d")!, { fillStyle: "white", imageSmoothingQuality: "high" });
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  image.close();
  const type = "image/jpeg";
  return new File(
    [await canvas.convertToBlob({ type, quality: QUALITY })],
    file.type === type ? file.name : `${file.name.replace(/\.\w+$/, "")}.jpg`,
    { type },
  );
}
