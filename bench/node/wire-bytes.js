import { existsSync, readdirSync, readFileSync } from "node:fs";
import { constants, createGzip } from "node:zlib";
import { createAIStreamServer, decodeAIStream } from "../../dist/entries/index.js";
import { round } from "../statistics.js";

const FOLDER = `${process.env.RECORDINGS ?? "../shared/streams"}/openai-chat`;

const START_FRAME_BYTES = 9;

/** Returns the gzipped size when gzip is flushed after each chunk, as it must be for streaming. */
async function measureGzipped(chunks) {
  const gzip = createGzip();
  let size = 0;
  gzip.on("data", (data) => {
    size += data.length;
  });
  for (const chunk of chunks) {
    await new Promise((resolve) => gzip.write(chunk, () => gzip.flush(constants.Z_SYNC_FLUSH, resolve)));
  }
  return size;
}

/** Passes a provider's SSE events through the server, and returns the response in the format that `accept` selects. */
async function encode(sseEvents, accept) {
  const body = ReadableStream.from(sseEvents.map((event) => Buffer.from(event)));
  const request = new Request("http://localhost/", { method: "POST", body: "{}", headers: { accept } });
  const response = await createAIStreamServer({ model: () => body }).fetch(request);
  return Buffer.from(await response.arrayBuffer());
}

/** A frame has a head byte and a length of one byte, or two for a payload of more than 255. */
function measureFrame(payload) {
  const length = Buffer.byteLength(payload);
  return length + (length > 255 ? 3 : 2);
}

/** Returns a recording's size in each format, or undefined if it has tool calls or citations. */
async function measureRecording(file) {
  const sseEvents = readFileSync(file, "utf8").split(/(?<=\n\n)/);
  const version2 = await encode(sseEvents, "application/octet-stream; v=2");
  const events = [];
  for await (const event of decodeAIStream(new Response(version2).body)) events.push(event);
  if (events.some(({ type }) => type === "tool-start" || type === "source")) return undefined;

  const deltas = events.filter((event) => event.delta);
  const sdkEvents = deltas.map(
    ({ type, delta }) => `data: ${JSON.stringify({ type: `${type}-delta`, id: "0", delta })}\n\n`,
  );
  const endFrameBytes = measureFrame(events.find(({ type }) => type === "end").reason);
  const doneFrameBytes = measureFrame(JSON.stringify({ usage: events.at(-1).usage }));
  return {
    deltas: deltas.length,
    text: Buffer.byteLength(deltas.map(({ delta }) => delta).join("")),
    version2: version2.length,
    version2Deltas: version2.length - START_FRAME_BYTES - endFrameBytes - doneFrameBytes,
    version1: (await encode(sseEvents, "*/*")).length,
    providerSSE: Buffer.byteLength(sseEvents.join("")),
    providerGzipped: await measureGzipped(sseEvents),
    sdkSSE: Buffer.byteLength(sdkEvents.join("")),
    sdkGzipped: await measureGzipped(sdkEvents),
  };
}

/** Measures bytes per delta in each format, over recorded provider streams. Returns null if the recordings are missing. */
export async function measureWireBytes() {
  if (!existsSync(FOLDER)) return null;
  const totals = {};
  let recordings = 0;
  for (const name of readdirSync(FOLDER).filter((file) => file.endsWith(".sse"))) {
    const sizes = await measureRecording(`${FOLDER}/${name}`);
    if (!sizes) continue;
    recordings++;
    for (const [field, size] of Object.entries(sizes)) totals[field] = (totals[field] ?? 0) + size;
  }
  const { deltas, ...bytesByFormat } = totals;
  const figures = { recordings, deltas };
  for (const [format, bytes] of Object.entries(bytesByFormat)) figures[format] = round(bytes / deltas, 2);
  return figures;
}
