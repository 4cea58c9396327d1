import iconv from "iconv-lite";
import { expect, test, vi } from "vitest";
import { scriptedChat, textIn, texts } from "../support/chats.ts";
import { TEXTS } from "./fixtures/texts.ts";

const TEXT = "Café – “5 €”\nnext";
const PNG = Buffer.from("89504e470d0a1a0a0000", "hex");
const utf16 = (text) => Buffer.from(text, "utf16le");

/** Sends a file in a new chat. `content` is what the model received for it, if anything. */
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
  ["UTF-32", "a.txt", "", iconv.encode(TEXT, "utf-32le", { addBOM: true })],
  ["Windows-1252", "a.txt", "text/plain", Buffer.from("Caf\xe9 \x96 \x935 \x80\x94\nnext", "latin1")],
])("decodes a text file: %s", async (_, name, type, bytes) => {
  expect((await send(new File([bytes], name, { type }))).content.text).toBe(`<file name="${name}">\n${TEXT}\n</file>`);
});

test("recognises images and PDFs by their bytes, and sends the URL from `upload`", async () => {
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
  ["could not be prepared: Broke", new File(["a"], "f"), { prepare: () => Promise.reject(new Error("Broke")) }],
  ["could not be read: its text encoding", new File([iconv.encode("Да", "koi8-r")], "f"), {}],
  ["could not be uploaded: Down", new File([PNG], "f"), { upload: () => Promise.reject(new Error("Down")) }],
])("names a file that %s in the error, and keeps the typed text", async (cause, file, options) => {
  const { chat } = await send(file, options);
  expect(chat.getSnapshot().error.message).toContain(`"f" ${cause}`);
  await chat.sendMessage("Next");
  expect(chat.getSnapshot().queued.map(textIn)).toEqual(["Q"]);
  expect(texts(chat)).toEqual(["Next", "A"]);
});

test("keeps a message's place in the queue during a slow upload", async () => {
  let finish;
  const upload = vi.fn(() => new Promise((resolve) => (finish = resolve)));
  const { chat } = scriptedChat("A", { upload });
  void chat.sendMessage({ text: "1", files: [new File([PNG], "a")] });
  const idle = chat.sendMessage("2");
  await expect.poll(() => finish).toBeDefined();
  finish("https://example.com/a");
  await idle;
  expect(texts(chat)).toEqual(["1", "A", "2", "A"]);
});

test("decodes the rest of a UTF-8 file that has one stray byte", async () => {
  expect((await send(new File([TEXT, Uint8Array.of(0xff)], "a"))).content.text).toContain(`${TEXT}\ufffd`);
});

const ENCODED_TEXTS = TEXTS.flatMap(([encodings, text]) => encodings.map((encoding) => [encoding, text]));

test.each(ENCODED_TEXTS)(
  "decodes %s with any line ending, or refuses it for its encoding: %$",
  async (encoding, text) => {
    const table = `id;note\n${"1;plain\n".repeat(500)}2;${text}\n`;
    for (const ending of ["\n", "\r\n", "\r"]) {
      const { chat, content } = await send(new File([iconv.encode(table.replaceAll("\n", ending), encoding)], "a.csv"));
      // One line of Lithuanian is not enough to identify its code page.
      expect(content?.text ?? chat.getSnapshot().error.message).toContain(
        encoding === "windows-1257" ? "text encoding" : table,
      );
    }
  },
);

// A few words of Lithuanian can be well-spelt Western text too.
test.each(ENCODED_TEXTS.filter(([encoding]) => encoding !== "windows-1257"))(
  "never decodes a few words of %s wrongly: %$",
  async (encoding, text) => {
    for (let start = 0; start + 40 < text.length; start += 17) {
      const words = text.slice(start, start + 40);
      const { chat, content } = await send(new File([iconv.encode(words, encoding)], "a"));
      expect(content?.text ?? chat.getSnapshot().error.message).toContain(content ? words : "text encoding");
    }
  },
);

test.each([
  ["application/json", "a.json", "", true],
  ["application/json", "a.txt", "text/plain", false],
  [" .CSV , .tsv", "A.csv", "", true],
  ["text/csv", "a.csv", "application/vnd.ms-excel", true],
  ["text/c", "a.csv", "text/csv", false],
  ["image/png,", "a.txt", "text/plain", false],
  ["*/*", "a.txt", "text/plain", true],
  ["nonsense", "a.txt", "text/plain", true],
])("applies accept=%j to %s of type %j: accepted=%s", async (accept, name, type, isAccepted) => {
  expect(!!(await send(new File(["1"], name, { type }), { accept })).content).toBe(isAccepted);
});

test("runs `prepare` before it validates a file", async () => {
  const prepare = async (file) => new File([(await file.text()).slice(0, 2)], "short.txt");
  const { content } = await send(new File(["Too long"], "a.doc"), { prepare, maxFileBytes: 5, accept: ".txt" });
  expect(content.text).toBe('<file name="short.txt">\nTo\n</file>');
});

test("does not mistake UTF-8 with a replacement character for a legacy code page", async () => {
  const { chat, model } = scriptedChat("A");
  await chat.sendMessage({ files: [new File(['const BAD = "\ufffd";'], "a.js")] });
  expect(JSON.stringify(model.requests[0].input)).toContain("\ufffd");
});
