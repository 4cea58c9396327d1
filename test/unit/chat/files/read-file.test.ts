import { expect, test } from "vitest";
import { readFile } from "../../../../src/chat/files/read-file.ts";

const upload = () => "https://example.com/a";

test("sends text inline as plain text, whatever the browser calls it", async () => {
  const part = await readFile(new File(["a\r\n"], "a.ts", { type: "video/mp2t" }), { upload });
  expect(part).toEqual({ type: "file", name: "a.ts", mediaType: "text/plain", url: "data:text/plain;base64,YQo=" });
});

test("recognises a PDF by its bytes, and uploads it", async () => {
  const part = await readFile(new File(["%PDF-1"], "a.txt", { type: "text/plain" }), { upload });
  expect(part).toMatchObject({ mediaType: "application/pdf", url: "https://example.com/a" });
});

test("accepts a file at the size limit, and refuses one above it", async () => {
  expect(await readFile(new File(["ab"], "a"), { maxFileBytes: 2 })).toMatchObject({ name: "a" });
  await expect(readFile(new File(["abc"], "a"), { maxFileBytes: 2 })).rejects.toMatchObject({ code: "too_large" });
});

test("keeps the name when `prepare` returns a Blob, and refuses any other value", async () => {
  expect(await readFile(new File(["a"], "a"), { prepare: () => new Blob(["b"]) })).toMatchObject({ name: "a" });
  await expect(readFile(new File(["a"], "a"), { prepare: () => "b" })).rejects.toThrow("`prepare` must return a File");
});
