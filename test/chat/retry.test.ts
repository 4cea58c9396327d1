import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel, withTools } from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { listen } from "../support/sockets.ts";
import { sleep } from "../support/streams.ts";

const inTurn =
  (...replies) =>
  (_, index) =>
    replies[index];
const toldOf = (model) => model.requests.at(-1).input.messages.findLast(({ role }) => role === "tool").content;
const PAY = { tool: "pay", id: "c" };

/** A chat whose network can go down, and whose open connections can be cut. */
function onBadNetwork(script, pay, options = {}, serverOptions = {}) {
  const model = scriptedModel(script);
  const connection = connectTo(withTools(model, { tools: { pay } }), serverOptions);
  const network = { refusal: undefined, cuts: [], cut: () => network.cuts.splice(0).forEach((cut) => cut.abort()) };
  async function fetch(url, init) {
    if (network.refusal) return network.refusal();
    const response = await connection.fetch(url, init);
    const { signal } = network.cuts[network.cuts.push(new AbortController()) - 1];
    return new Response(response.body?.pipeThrough(new TransformStream(), { signal }), response);
  }
  const all = { ...connection, fetch, ...options };
  return { model, network, options: all, chat: createChat(all) };
}
const offline = () => Promise.reject(new TypeError("Offline"));

describe("retry", () => {
  test.each(["server", "browser"])(
    "goes on after a tool in the %s, in the same message, also after a reload",
    async (where) => {
      const execute = vi.fn(() => "Paid");
      const { chat, options } = onBadNetwork(
        inTurn(["First. ", PAY], ["Half", { error: "Down" }], "Whole"),
        where === "server" ? { execute } : {},
        { tools: { pay: execute }, storage: memoryStorage() },
      );
      await chat.sendMessage("Q");
      const reloaded = createChat(options);
      await reloaded.retry();
      expect(lastOf(reloaded)).toMatchObject({ id: lastOf(chat).id, status: "done", finishReason: "stop" });
      expect([textIn(lastOf(reloaded)), lastOf(reloaded).error, execute.mock.calls.length]).toEqual([
        "First. Whole",
        undefined,
        1,
      ]);
    },
  );

  test("keeps the unfinished text until something replaces it", async () => {
    const { chat, model } = scriptedChat(
      inTurn(["Half", { error: "Down" }], [{ error: "Still" }], [{ pause: true }, "Whole"]),
    );
    await chat.sendMessage("Q");
    await chat.retry();
    const rested = chat.retry();
    await expect.poll(() => model.requests.length).toBe(3);
    expect([texts(chat), model.requests[2].input.messages.length]).toEqual([["Q", "Half"], 1]);
    model.next();
    await rested;
    expect(texts(chat)).toEqual(["Q", "Whole"]);
  });

  test("does nothing to a whole answer, and answers a question that has none", async () => {
    const { chat, model } = scriptedChat("A", {
      initialMessages: [{ id: "q", role: "user", parts: [{ type: "text", text: "Q" }] }],
    });
    await chat.retry();
    await chat.retry();
    expect([texts(chat), model.requests.length]).toEqual([["Q", "A"], 1]);
  });

  test.each(["server", "browser"])("continues from the step limit of the %s", async (where) => {
    const look = vi.fn();
    const wrap = (model) =>
      withTools(model, { tools: { look: where === "server" ? { execute: look } : {} }, maxSteps: 2 });
    const { chat } = scriptedChat(
      (_, index) => (index < 3 ? [{ tool: "look" }] : "Found"),
      { tools: { look }, maxSteps: 2 },
      wrap,
    );
    await chat.sendMessage("Q");
    expect(lastOf(chat)).toMatchObject({ status: "done", finishReason: "max_steps" });
    await chat.retry();
    expect([textIn(lastOf(chat)), lastOf(chat).finishReason, look.mock.calls.length]).toEqual(["Found", "stop", 3]);
  });

  test("asks again for a call that the server says it never began", async () => {
    const execute = vi.fn();
    const { chat, model } = onBadNetwork(inTurn([PAY, { error: "Down" }], [PAY], "Done"), { execute });
    await chat.sendMessage("Q");
    expect(callsOf(lastOf(chat))[0]).toMatchObject({ state: "cancelled" });
    await chat.retry();
    expect([model.requests[1].input.messages.length, callsOf(lastOf(chat)).length, execute.mock.calls.length]).toEqual([
      1, 1, 1,
    ]);
  });

  test.each([
    ["a lost connection", (_, network) => network.cut(), "error"],
    ["Stop", (chat) => chat.stop(), "cancelled"],
  ])("after %s, the user and the model hear that a running tool may have run", async (_, interrupt, state) => {
    const execute = vi.fn(() => new Promise(() => {}));
    const { chat, model, network } = onBadNetwork(inTurn([PAY], "Please check"), { execute });
    const rested = chat.sendMessage("Q");
    await expect.poll(() => callsOf(lastOf(chat))[0]?.state).toBe("running");
    await Promise.all([interrupt(chat, network), rested]);
    await chat.retry();
    expect(callsOf(lastOf(chat))).toMatchObject([{ state, mayHaveRun: true }]);
    expect([toldOf(model), execute.mock.calls.length]).toEqual([expect.stringContaining("may have run"), 1]);
  });
});

describe("approvals", () => {
  test("one that is given offline is kept through a reload, and goes with the retry", async () => {
    const execute = vi.fn(() => "Paid");
    const { chat, network, options } = onBadNetwork(
      inTurn([PAY], "Done"),
      { needsApproval: true, execute },
      { storage: memoryStorage() },
    );
    await chat.sendMessage("Q");
    network.refusal = offline;
    await chat.approveTool("c", true);
    await chat.retry();
    network.refusal = undefined;
    const reloaded = createChat(options);
    await reloaded.retry();
    expect(JSON.parse(JSON.stringify(callsOf(lastOf(reloaded))))).toEqual([
      { type: "tool-call", id: "c", name: "pay", args: {}, argsText: "{}", state: "done", result: "Paid" },
    ]);
    expect(execute).toHaveBeenCalledTimes(1);
  });

  test("one whose result was lost does not run twice, and the model is told", async () => {
    const execute = vi.fn(() => new Promise(() => {}));
    const { chat, model, network } = onBadNetwork(inTurn([PAY], "Please check"), { needsApproval: true, execute });
    await chat.sendMessage("Q");
    const rested = chat.approveTool("c", true);
    await expect.poll(() => execute.mock.calls.length).toBe(1);
    network.cut();
    await rested;
    await chat.retry();
    expect([toldOf(model), callsOf(lastOf(chat))[0].error]).toEqual(
      Array(2).fill(expect.stringContaining("may have run")),
    );
    expect(execute).toHaveBeenCalledTimes(1);
  });

  test("the reason for a denial reaches the model, then and later", async () => {
    const { chat, model } = onBadNetwork(inTurn([PAY], "Fine", "More"), { needsApproval: true, execute() {} });
    await chat.sendMessage("Q");
    await chat.approveTool("c", false, "Too dear");
    const then = toldOf(model);
    await chat.sendMessage("And?");
    expect([then, toldOf(model)]).toEqual(Array(2).fill("The user denied this call. Their reason: Too dear"));
  });
});

describe("with resume", () => {
  async function cutOff(serverOptions = { resume: true }) {
    const made = onBadNetwork(inTurn(["Half", { pause: true }, " done"], "Anew"), {}, { resume: true }, serverOptions);
    const rested = made.chat.sendMessage("Q");
    await shows(made.chat, "Q", "Half");
    made.network.refusal = () => new Response("Expired", { status: 401 });
    made.network.cut();
    await rested;
    made.network.refusal = undefined;
    return made;
  }

  test("a retry after a 401 attaches to the answer that is still running", async () => {
    const { chat, model } = await cutOff();
    expect(chat.getSnapshot().error.code).toBe("unauthorized");
    model.next();
    await chat.retry();
    expect([texts(chat), model.requests.length]).toEqual([["Q", "Half done"], 1]);
  });

  test("a retry asks anew where that answer is gone", async () => {
    const { chat, model } = await cutOff({ resume: { ttlMs: 200 } });
    model.next();
    await sleep(400);
    await chat.retry();
    expect(texts(chat)).toEqual(["Q", "Anew"]);
  });
});

describe("a failed response", () => {
  const errorFrom = async (options) => {
    const chat = createChat({ url: "/", ...options });
    await chat.sendMessage("Q");
    return chat.getSnapshot().error;
  };

  test.each([
    [302, "/page", "unauthorized"],
    [307, "/refuses-post", "unauthorized"],
    [302, "http://127.0.0.1:1/", "unauthorized"],
    [308, "/moved", undefined],
  ])("that is a %i to %s gives %s", async (status, location, code) => {
    const url = await listen((request, response) => {
      if (request.url === "/") response.writeHead(status, { location }).end();
      else if (request.url === "/moved") response.end(Buffer.from("08003000", "hex"));
      else response.writeHead(request.url === "/page" ? 200 : 405, { "content-type": "text/html" }).end("<form>");
    });
    expect((await errorFrom({ url }))?.code).toBe(code);
  });

  test.each([
    [{ detail: "No seats" }, "No seats"],
    [{ errors: [{ message: "No seats" }] }, "No seats"],
    [{ error: { code: 7 } }, "HTTP 402"],
    [{ message: '{"nested":1}' }, "HTTP 402"],
  ])("of %j is shown as %s", async (body, message) => {
    expect((await errorFrom({ fetch: async () => Response.json(body, { status: 402 }) })).message).toBe(message);
  });

  test("is reported though its body hangs", async () => {
    const url = await listen((_, response) => response.writeHead(502).write("Bad"));
    expect(await errorFrom({ url })).toMatchObject({ status: 502, retryable: true });
  });
});

test.each([
  ["were never written", [{ type: "end", reason: "insufficient_system_resource" }]],
  ["go on after they looked whole", ["{}", '{"all":false}'].map((delta) => ({ type: "tool-args", id: "c", delta }))],
])("a browser tool does not run on arguments that %s", async (_, events) => {
  const clean = vi.fn();
  const { chat } = scriptedChat(inTurn([{ type: "tool-start", id: "c", name: "clean" }, ...events], "Sorry"), {
    tools: { clean },
  });
  await chat.sendMessage("Q");
  expect([clean.mock.calls, chat.getSnapshot().status]).toEqual([[], "done"]);
});
