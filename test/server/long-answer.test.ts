import { readAIStream } from "octet-chat";
import { durableStreams } from "octet-chat/cloudflare";
import { memoryStreams } from "octet-chat/server";
import { expect, onTestFinished, test, vi } from "vitest";
import { HI, post, serverFor, sleep, V2 } from "../support/streams.ts";

test("keeps a resumed answer of ten minutes within a paid Worker's subrequest limit", async () => {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] });
  onTestFinished(() => vi.useRealTimers());
  const deltas = 30_000;
  async function* model() {
    for (let n = 0; n < deltas; n++) {
      await sleep(20);
      yield { type: "text", delta: "a" };
    }
  }
  const store = { ...memoryStreams(), maxWrites: durableStreams({}).maxWrites };
  const append = vi.spyOn(store, "append");
  const read = vi.spyOn(store, "read");
  const server = serverFor(model, { resume: { store } });
  const id = { "x-stream-id": "a".repeat(22) };
  await (await server.fetch(post(HI, id))).body.cancel();
  const answer = readAIStream(
    (await server.fetch(new Request("http://localhost", { headers: { ...V2, ...id } }))).body,
  );
  await vi.advanceTimersByTimeAsync(610_000);
  expect((await answer).text).toHaveLength(deltas);
  expect(append.mock.calls.length).toBeLessThan(10_000);
  expect(read.mock.calls.length).toBeLessThan(10_000);
});
