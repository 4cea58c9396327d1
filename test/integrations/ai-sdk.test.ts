import { createChat, memoryStorage } from "octet-chat";
import { aiSDK } from "octet-chat/ai-sdk";
import { describe, expect, test, vi } from "vitest";
import { z } from "zod";
import { callsOf, lastOf, shows, textIn, texts } from "../support/chats.ts";
import { block, call, languageModel, summarizePrompt, createRoute, sdkRoute, SDKS } from "../support/peers.ts";
import { listen } from "../support/sockets.ts";
import { sse } from "../support/streams.ts";

const chatOn = ({ url, fetch }, options = {}) =>
  createChat({ url, fetch, backend: aiSDK(), throttleMs: 1, ...options });
const getCallStates = (chat) => callsOf(lastOf(chat)).map(({ state }) => state);
const IMAGE = { type: "file", mediaType: "image/png", url: "data:image/png;base64,iVBORw0KGgo=" };

describe.each(SDKS)("a route of ai $major", ({ ai, version, major }) => {
  const createTool = (more = {}) => ai.tool({ inputSchema: z.object({ city: z.string().default("Oslo") }), ...more });

  test("sends files, edits and regenerates, using the route's message ids", async () => {
    const model = languageModel(version, "One", "Two", "Deux", "Edited");
    let ids = 0;
    const route = sdkRoute(
      ai,
      model,
      {},
      { generateMessageId: () => `theirs-${++ids}`, messageMetadata: () => ({ by: "m" }) },
    );
    const chat = chatOn(route, { id: "c", body: { plan: "pro" } });
    await chat.sendMessage({ text: "First", files: [IMAGE, new File(["a,b"], "t.csv")] });
    await chat.sendMessage({ id: "q", text: "Second" });
    await chat.regenerate();
    expect(summarizePrompt(model)).toEqual([
      expect.stringMatching(/^user: First \| image\/png \| <file name="t.csv">\na,b/),
      "assistant: One",
      "user: Second",
    ]);
    await chat.edit("q", "Third");
    expect(texts(chat)).toEqual(["First", "One", "Third", "Edited"]);
    expect(lastOf(chat).metadata).toEqual({ by: "m" });
    expect(route.bodies.map(({ id, plan, trigger, messageId }) => [id, plan, trigger, messageId].join())).toEqual([
      "c,pro,submit-message,",
      "c,pro,submit-message,",
      "c,pro,regenerate-message,theirs-2",
      "c,pro,submit-message,q",
    ]);
    expect(route.bodies[1].messages[1]).toMatchObject({ id: "theirs-1", metadata: { by: "m" } });
  });

  test("sends each block back with its own signature, even after a reload from storage", async () => {
    const signed = (signature) => ({ mock: { signature } });
    const first = [
      block("reasoning", "Hm.", signed("a")),
      block("reasoning", "", signed("b")),
      block("reasoning", "So.", signed("c")),
      block("text", "Plain. "),
      block("text", "Signed.", signed("d")),
    ];
    const model = languageModel(
      version,
      [...first, { type: "source", sourceType: "url", id: "s", url: "https://example.com/" }],
      "Two",
    );
    const route = sdkRoute(ai, model);
    const storage = memoryStorage();
    const before = chatOn(route, { storage });
    await before.sendMessage("Q");
    expect(lastOf(before).parts).toContainEqual({ type: "source", url: "https://example.com/" });
    await chatOn(route, { storage }).sendMessage("Q2");
    expect(
      model.calls[1].prompt[1].content.map(({ text, providerOptions }) =>
        [text, providerOptions?.mock.signature].join(),
      ),
    ).toEqual(["Hm.,a", ",b", "So.,c", "Plain. ,", "Signed.,d"]);
  });

  test("runs parallel tool calls on the route and in the browser, and shows a failed one as an error", async () => {
    const step = [
      call("a", "there", {}, { providerMetadata: { mock: { signature: "s" } } }),
      call("b", "here"),
      call("c", "broken"),
      call("d", "asked"),
    ];
    const model = languageModel(version, step, "Done");
    const tools = {
      there: createTool({ execute: ({ city }) => city }),
      here: createTool(),
      asked: createTool(),
      broken: createTool({ execute: () => Promise.reject(new Error("No")) }),
    };
    const there = vi.fn();
    const chat = chatOn(sdkRoute(ai, model, { tools }), { tools: { here: () => "Bergen", there } });
    await chat.sendMessage("Q");
    expect(getCallStates(chat)).toEqual(["done", "done", "error", "ready"]);
    await chat.respondToTool("d", "Yes");
    expect(summarizePrompt(model).slice(1)).toEqual([
      "assistant: there() | here() | broken() | asked()",
      "tool: there=Oslo | here=Bergen | broken=No | asked=Yes",
    ]);
    expect(textIn(lastOf(chat))).toBe("Done");
    expect(there).not.toHaveBeenCalled();
    expect(model.calls[1].prompt[1].content[0].providerOptions).toEqual({ mock: { signature: "s" } });
  });

  test("continues on retry after a failure, without running a finished tool again", async () => {
    const model = languageModel(
      version,
      [call("a", "pay")],
      [block("text", "Half"), { type: "error", error: new Error("Overloaded") }],
      "Whole",
    );
    const execute = vi.fn(() => "Paid");
    const chat = chatOn(sdkRoute(ai, model, { tools: { pay: createTool({ execute }) } }));
    await chat.sendMessage("Q");
    expect(textIn(lastOf(chat))).toBe("Half");
    expect(lastOf(chat).error).toMatchObject({ code: "provider", message: "Overloaded" });
    await chat.retry();
    expect(texts(chat)).toEqual(["Q", "Whole"]);
    expect(execute).toHaveBeenCalledTimes(1);
    expect(summarizePrompt(model).at(-1)).toBe("tool: pay=Paid");
  });

  test("aborts the route's tool on Stop, and can continue the chat", async () => {
    const model = languageModel(version, [call("a", "slow")], "Next");
    let signal;
    const execute = (_, { abortSignal }) =>
      new Promise((resolve) => (signal = abortSignal).addEventListener("abort", resolve));
    const chat = chatOn(sdkRoute(ai, model, { tools: { slow: createTool({ execute }) } }));
    void chat.sendMessage("Q");
    await expect.poll(() => signal && getCallStates(chat)).toEqual(["running"]);
    await chat.stop();
    await chat.sendMessage("Q2");
    expect(signal.aborted).toBe(true);
    expect(textIn(lastOf(chat))).toBe("Next");
    expect(summarizePrompt(model)[2]).toContain("It may have run");
  });

  if (major === 5) return;

  /** A route with a `pay` tool that needs approval. */
  function routeWithApproval(...replies) {
    const execute = vi.fn(() => "Paid");
    const model = languageModel(version, ...replies);
    return {
      execute,
      model,
      route: sdkRoute(ai, model, { tools: { pay: createTool({ needsApproval: true, execute }) } }),
    };
  }

  test("approves a call, denies one with a reason, and denies one by sending a new message", async () => {
    const { execute, model, route } = routeWithApproval(
      [call("a", "pay"), call("b", "pay")],
      "One paid",
      [call("c", "pay")],
      "Fine",
      "Bye",
    );
    const chat = chatOn(route);
    await chat.sendMessage("Q");
    await chat.approveTool("a", true);
    await chat.approveTool("b", false, "Too much");
    expect(getCallStates(chat)).toEqual(["done", "denied"]);
    expect(textIn(lastOf(chat))).toBe("One paid");
    expect(JSON.stringify(model.calls[1].prompt)).toContain("Too much");
    for (const text of ["Again", "Never mind", "Thanks"]) await chat.sendMessage(text);
    expect(textIn(lastOf(chat))).toBe("Bye");
    expect(execute).toHaveBeenCalledTimes(1);
  });

  test("does not send an approval again after a truncated reply", async () => {
    const { execute, route } = routeWithApproval([call("a", "pay")], "Lost", "Went on");
    async function fetch(url, init) {
      const response = await route.fetch(url, init);
      return route.bodies.length === 2 ? response.text().then(() => new Response(sse({ type: "start" }))) : response;
    }
    const chat = chatOn({ ...route, fetch });
    await chat.sendMessage("Q");
    await chat.approveTool("a", true);
    expect(lastOf(chat).error.code).toBe("truncated");
    await chat.retry();
    expect(textIn(lastOf(chat))).toBe("Went on");
    expect(execute).toHaveBeenCalledTimes(1);
  });
});

describe("a stream that is written by hand", () => {
  const { ai } = SDKS[2];
  const writing = (...chunks) =>
    createRoute(async ({ messages }) => {
      await ai.validateUIMessages({ messages });
      return ai.createUIMessageStreamResponse({
        stream: ai.createUIMessageStream({
          execute: ({ writer }) => chunks.flat().forEach((chunk) => writer.write(chunk)),
        }),
      });
    });

  test("replaces data by id, passes transient data only to onEvent, sends documents back and skips unknown chunks", async () => {
    const document = { type: "source-document", sourceId: "s", mediaType: "text/plain", title: "T" };
    const route = writing(
      { type: "data-p", id: "1", data: 0 },
      { type: "data-toast", data: "Hi", transient: true },
      { type: "novel" },
      document,
      block("text", "A"),
      { type: "data-p", id: "1", data: 1 },
    );
    const dataNames = [];
    const chat = chatOn(route, { onEvent: ({ name }) => name && dataNames.push(name) });
    await chat.sendMessage("Q");
    expect(dataNames).toEqual(["p", "toast", "p"]);
    await chat.sendMessage("Q2");
    expect(route.bodies[1].messages[1].parts.slice(1)).toEqual([
      { type: "data-p", id: "1", data: 1 },
      document,
      { type: "text", text: "A" },
    ]);
  });

  test("discards only the current step on reset-step", async () => {
    const step = (text) => [{ type: "start-step" }, ...block("text", text)];
    const chat = chatOn(
      writing(step("One. "), { type: "finish-step" }, step("Wrong."), { type: "reset-step" }, block("text", "Two."), {
        type: "finish-step",
      }),
    );
    await chat.sendMessage("Q");
    expect(lastOf(chat).status).toBe("done");
    expect(textIn(lastOf(chat))).toBe("One. Two.");
  });

  test.each([[[]], [["[DONE]"]], [[{ type: "abort" }, "[DONE]"]], [[{ type: "finish", finishReason: "interrupted" }]]])(
    "reports an unfinished step followed by %j as truncated",
    async (end) => {
      const chat = chatOn(
        createRoute(() => new Response(sse({ type: "start-step" }, ...block("text", "Half"), ...end))),
      );
      await chat.sendMessage("Q");
      expect(textIn(lastOf(chat))).toBe("Half");
      expect(lastOf(chat).error.code).toBe("truncated");
    },
  );

  test("closes the socket on Stop", async () => {
    let closed;
    const url = await listen((_, response) =>
      response.on("close", () => (closed = true)).write(sse(...block("text", "Half"))),
    );
    const chat = chatOn({ url });
    void chat.sendMessage("Q");
    await shows(chat, "Q", "Half");
    await chat.stop();
    await expect.poll(() => closed).toBe(true);
  });
});
