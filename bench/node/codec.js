import { createAIStreamClient, createAIStreamServer } from "../../dist/entries/index.js";
import { WORKLOADS } from "../browser/workloads.js";
import { median, round } from "../statistics.js";

const COUNT = 100_000;
const READ_BYTES = 65_536;
const ROUNDS = 15;

const deltas = WORKLOADS.markdown10.deltas.slice(0, COUNT);

/** Streams the bytes in 64 KB chunks, as a socket would. */
function toStream(bytes) {
  let offset = 0;
  return new ReadableStream({
    pull(controller) {
      if (offset >= bytes.length) return controller.close();
      controller.enqueue(bytes.subarray(offset, offset + READ_BYTES));
      offset += READ_BYTES;
    },
  });
}

/** `work` returns how many characters, bytes or events it produced, so that a run that loses deltas cannot look fast. */
async function time(work) {
  const startedAt = performance.now();
  if ((await work()) < COUNT) throw new Error("Deltas were lost.");
  return performance.now() - startedAt;
}

/** Alternates between `work` and calling `JSON.parse` on each event, and returns the median time of each. */
async function compareWithJSONParse(events, work) {
  const parseAll = () => events.reduce((total, event) => total + (JSON.parse(event) ? 1 : 0), 0);
  const workTimes = [];
  const parseTimes = [];
  for (let count = 0; count < ROUNDS; count++) {
    workTimes.push(await time(work));
    parseTimes.push(await time(parseAll));
  }
  return { oursMs: round(median(workTimes), 1), parseMs: round(median(parseTimes), 1) };
}

/** Times the server converting SSE to the wire format, and the client decoding it, each against `JSON.parse` alone. */
export async function measureCodec() {
  const commonFields = {
    id: "chatcmpl-0123456789abcdefghijklmnopqrs",
    object: "chat.completion.chunk",
    created: 1797868800,
    model: "some-model-2026-01-01",
    service_tier: "default",
    system_fingerprint: "fp_0123456789",
  };
  const chunks = deltas.map((content) =>
    JSON.stringify({
      ...commonFields,
      choices: [{ index: 0, delta: { content }, logprobs: null, finish_reason: null }],
      usage: null,
    }),
  );
  const sse = Buffer.from(`${chunks.map((chunk) => `data: ${chunk}\n\n`).join("")}data: [DONE]\n\n`);
  const route = createAIStreamServer({ model: () => toStream(sse) });
  async function fetchAnswer(accept) {
    const response = await route.fetch(
      new Request("http://localhost/", { method: "POST", body: "{}", headers: { accept } }),
    );
    return new Uint8Array(await response.arrayBuffer());
  }
  const server = await compareWithJSONParse(
    chunks,
    async () => (await fetchAnswer("application/octet-stream; v=2")).length,
  );

  const version1 = await fetchAnswer("*/*");
  const sdkEvents = deltas.map((delta) => JSON.stringify({ type: "text-delta", id: "0", delta }));
  const decoder = await compareWithJSONParse(sdkEvents, async () => {
    let length = 0;
    const onStreamText = (delta) => {
      length += delta.length;
    };
    await createAIStreamClient({ onStreamText }).deserialize(toStream(version1));
    return length;
  });
  return { server, decoder };
}
