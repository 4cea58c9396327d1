import { createAIStreamClient, createAIStreamServer } from "../../dist/entries/index.js";
import { WORKLOADS } from "../browser/workloads.js";
import { median } from "../statistics.js";

const COUNT = 100_000;
const READ_BYTES = 65_536;
const ROUNDS = 15;

const deltas = WORKLOADS.markdown10.deltas.slice(0, COUNT);

function inReads(bytes) {
  let at = 0;
  return new ReadableStream({
    pull: (controller) =>
      at < bytes.length ? controller.enqueue(bytes.subarray(at, (at += READ_BYTES))) : controller.close(),
  });
}

/** Runs ours and JSON.parse in turns. `ours` returns how many characters or bytes it got out. */
async function against(events, ours) {
  const times = [[], []];
  const parse = () => events.reduce((total, event) => total + (JSON.parse(event) ? 1 : 0), 0);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, work] of [ours, parse].entries()) {
      const began = performance.now();
      if ((await work()) < COUNT) throw new Error("Deltas were lost.");
      times[index].push(performance.now() - began);
    }
  }
  const [oursMs, parseMs] = times.map((all) => +median(all).toFixed(1));
  return { oursMs, parseMs };
}

export async function codec() {
  const head = {
    id: "chatcmpl-0123456789abcdefghijklmnopqrs",
    object: "chat.completion.chunk",
    created: 1797868800,
    model: "some-model-2026-01-01",
    service_tier: "default",
    system_fingerprint: "fp_0123456789",
  };
  const chunks = deltas.map((content) =>
    JSON.stringify({
      ...head,
      choices: [{ index: 0, delta: { content }, logprobs: null, finish_reason: null }],
      usage: null,
    }),
  );
  const sse = Buffer.from(`${chunks.map((chunk) => `data: ${chunk}\n\n`).join("")}data: [DONE]\n\n`);
  const route = createAIStreamServer({ model: () => inReads(sse) });
  const answer = async (accept) =>
    new Uint8Array(
      await (
        await route.fetch(new Request("http://localhost/", { method: "POST", body: "{}", headers: { accept } }))
      ).arrayBuffer(),
    );
  const server = await against(chunks, async () => (await answer("application/octet-stream; v=2")).length);

  const version1 = await answer("*/*");
  const sdkEvents = deltas.map((delta) => JSON.stringify({ type: "text-delta", id: "0", delta }));
  const decoder = await against(sdkEvents, async () => {
    let length = 0;
    await createAIStreamClient({ onStreamText: (delta) => (length += delta.length) }).deserialize(inReads(version1));
    return length;
  });
  return { server, decoder };
}
