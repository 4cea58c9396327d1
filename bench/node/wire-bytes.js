import { existsSync, readdirSync, readFileSync } from "node:fs";
import { constants, createGzip } from "node:zlib";
import { createAIStreamServer, decodeAIStream } from "../../dist/entries/index.js";

const FOLDER = `${process.env.RECORDINGS ?? "../shared/streams"}/openai-chat`;

/** Flushed after each piece, as a stream must be. */
async function gzipped(pieces) {
  const gzip = createGzip();
  let size = 0;
  gzip.on("data", (data) => (size += data.length));
  for (const piece of pieces)
    await new Promise((resolve) => gzip.write(piece, () => gzip.flush(constants.Z_SYNC_FLUSH, resolve)));
  return size;
}

async function encode(events, accept) {
  const body = ReadableStream.from(events.map((event) => Buffer.from(event)));
  const request = new Request("http://localhost/", { method: "POST", body: "{}", headers: { accept } });
  return Buffer.from(await (await createAIStreamServer(() => body).fetch(request)).arrayBuffer());
}

/** Bytes per delta over the recordings that hold only text and reasoning, sent one event at a time. */
export async function wireBytes() {
  if (!existsSync(FOLDER)) return null;
  const totals = {};
  const add = (sizes) => Object.entries(sizes).forEach(([name, size]) => (totals[name] = (totals[name] ?? 0) + size));
  for (const name of readdirSync(FOLDER).filter((file) => file.endsWith(".sse"))) {
    const sse = readFileSync(`${FOLDER}/${name}`, "utf8").split(/(?<=\n\n)/);
    const version2 = await encode(sse, "application/octet-stream; v=2");
    const events = [];
    for await (const event of decodeAIStream(new Response(version2).body)) events.push(event);
    if (events.some(({ type }) => type === "tool-start" || type === "source")) continue;
    const deltas = events.filter((event) => event.delta);
    const sdk = deltas.map(
      ({ type, delta }) => `data: ${JSON.stringify({ type: `${type}-delta`, id: "0", delta })}\n\n`,
    );
    const { reason } = events.find(({ type }) => type === "end");
    const done = Buffer.byteLength(JSON.stringify({ usage: events.at(-1).usage }));
    add({
      recordings: 1,
      deltas: deltas.length,
      text: Buffer.byteLength(deltas.map(({ delta }) => delta).join("")),
      version2: version2.length,
      version2Deltas: version2.length - 9 - (2 + reason.length) - (done + (done > 255 ? 3 : 2)),
      version1: (await encode(sse, "*/*")).length,
      providerSSE: Buffer.byteLength(sse.join("")),
      providerGzipped: await gzipped(sse),
      sdkSSE: Buffer.byteLength(sdk.join("")),
      sdkGzipped: await gzipped(sdk),
    });
  }
  const { recordings, deltas, ...sizes } = totals;
  return {
    recordings,
    deltas,
    ...Object.fromEntries(Object.entries(sizes).map(([name, size]) => [name, +(size / deltas).toFixed(2)])),
  };
}
