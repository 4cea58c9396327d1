import { expect, test, vi } from "vitest";
import { scriptedChat, textIn, texts } from "../support/chats.ts";

const TEXT = "Café – “5 €”\nnext";
const PNG = Buffer.from("89504e470d0a1a0a0000", "hex");
const utf16 = (text) => Buffer.from(text, "utf16le");

async function send(file, options = {}) {
  const { chat, model } = scriptedChat("A", options);
  await chat.sendMessage({ text: "Q", files: [file] });
  return { chat, content: model.requests[0]?.input.messages[0].content[1] };
}

test.each([
  ["UTF-8, no type", "a.md", "", TEXT],
  ["UTF-8 with a BOM and CRLF", "a.csv", "application/vnd.ms-excel", `\ufeff${TEXT.replace("\n", "\r\n")}`],
  ["CR, typed as a video", "a.ts", "video/mp2t", TEXT.replace("\n", "\r")],
  ["a stray NUL", "a.txt", "text/plain", TEXT.replace("é", "é\0")],
  ["UTF-16LE", "a.txt", "text/plain", utf16(`\ufeff${TEXT}`)],
  ["UTF-16BE", "a.txt", "text/plain", utf16(`\ufeff${TEXT}`).swap16()],
  ["UTF-16 with no BOM", "a.txt", "text/plain", utf16(TEXT)],
  ["Windows-1252", "a.txt", "text/plain", Buffer.from("Caf\xe9 \x96 \x935 \x80\x94\nnext", "latin1")],
])("text arrives right: %s", async (_, name, type, bytes) => {
  expect((await send(new File([bytes], name, { type }))).content.text).toBe(`<file name="${name}">\n${TEXT}\n</file>`);
});

test("images and PDFs are known by their bytes, and `upload` gives them a URL", async () => {
  expect((await send(new File([PNG], "a.jpg", { type: "image/jpeg" }))).content.image_url.url).toMatch(
    /^data:image\/png;base64,/,
  );
  expect((await send(new File(["%PDF-1.7"], "a"))).content.file).toEqual({
    filename: "a",
    file_data: "data:application/pdf;base64,JVBERi0xLjc=",
  });
  expect(
    (await send(new File([PNG], "a"), { upload: async () => "https://example.com/a" })).content.image_url.url,
  ).toBe("https://example.com/a");
});

test.each([
  ["is too large", new File(["abcdef"], "f"), { maxFileBytes: 5 }],
  ["is empty", new File([], "f"), {}],
  ["is not of a type", new File([Buffer.from("504b03040000ff00", "hex")], "f"), {}],
  ["is not of a type that can be sent: image/*", new File(["text"], "f"), { accept: "image/*" }],
  ["could not be uploaded: Down", new File([PNG], "f"), { upload: () => Promise.reject(new Error("Down")) }],
])("a file that %s is named, and the typed text is kept", async (cause, file, options) => {
  const { chat } = await send(file, options);
  expect(chat.getSnapshot().error.message).toContain(`"f" ${cause}`);
  await chat.sendMessage("Next");
  expect([chat.getSnapshot().queued.map(textIn), texts(chat)]).toEqual([["Q"], ["Next", "A"]]);
});

test("a slow upload keeps its place in the queue", async () => {
  let finish;
  const upload = vi.fn(() => new Promise((resolve) => (finish = resolve)));
  const { chat } = scriptedChat("A", { upload });
  void chat.sendMessage({ text: "1", files: [new File([PNG], "a")] });
  const rested = chat.sendMessage("2");
  await expect.poll(() => finish).toBeDefined();
  finish("https://example.com/a");
  await rested;
  expect(texts(chat)).toEqual(["1", "A", "2", "A"]);
});

test("one stray byte does not garble the rest of a UTF-8 file", async () => {
  expect((await send(new File([TEXT, Uint8Array.of(0xff)], "a"))).content.text).toContain(`${TEXT}\ufffd`);
});
