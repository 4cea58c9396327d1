import { expect, test, vi } from "vitest";
import { scalePhoto } from "../../../../src/chat/files/scale-photo.ts";

const ROTATED_EXIF = Buffer.from("01120003000000010006", "hex");

/** Makes every image decode to this size. A converted file's text is the size of the canvas that it was drawn on. */
function stubImage(width, height) {
  vi.stubGlobal("createImageBitmap", async () => ({ width, height, close() {} }));
  vi.stubGlobal(
    "OffscreenCanvas",
    class {
      constructor(canvasWidth, canvasHeight) {
        this.width = canvasWidth;
        this.height = canvasHeight;
      }
      getContext = () => ({ fillRect() {}, drawImage() {} });
      convertToBlob = async () => new Blob([`${this.width}x${this.height}`]);
    },
  );
}

test.each([
  ["a small JPEG", "image/jpeg", 800],
  ["a tall screenshot", "image/png", 9000],
  ["a GIF", "image/gif", 9000],
])("returns %s unchanged", async (_, type, height) => {
  stubImage(600, height);
  const file = new File(["bytes"], "a", { type });
  expect(await scalePhoto(file)).toBe(file);
});

test("returns an image that the browser cannot decode unchanged", async () => {
  vi.stubGlobal("createImageBitmap", () => Promise.reject(new Error("Unsupported")));
  const file = new File(["bytes"], "a.heic", { type: "image/heic" });
  expect(await scalePhoto(file)).toBe(file);
});

test("scales a large photo to 2048 px, and converts it to JPEG", async () => {
  stubImage(4000, 3000);
  const scaled = await scalePhoto(new File(["bytes"], "a.heic", { type: "image/heic" }));
  expect(scaled.name).toBe("a.jpg");
  expect(scaled.type).toBe("image/jpeg");
  expect(await scaled.text()).toBe("2048x1536");
});

test("redraws a small JPEG that EXIF rotates", async () => {
  stubImage(600, 800);
  const scaled = await scalePhoto(new File([ROTATED_EXIF], "a.jpeg", { type: "image/jpeg" }));
  expect(scaled.name).toBe("a.jpeg");
  expect(await scaled.text()).toBe("600x800");
});

test("converts a screenshot that is over maxFileBytes", async () => {
  stubImage(600, 800);
  const scaled = await scalePhoto(new File(["bytes"], "a.png", { type: "image/png" }), { maxFileBytes: 4 });
  expect(scaled.name).toBe("a.jpg");
});
