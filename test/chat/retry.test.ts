import { createChat, memoryStorage } from "octet-chat";
import { scriptedModel, withTools } from "octet-chat/server";
import { describe, expect, test, vi } from "vitest";
import { callsOf, connectTo, lastOf, scriptedChat, shows, textIn, texts } from "../support/chats.ts";
import { listen } from "../support/sockets.ts";
import { installFakeClock } from "./fake-clock.ts";

/** A script that gives one reply to each request, in order. */
const replyInOrder =
  (...replies) =>
  (_, index) =>
    replies[index];
const lastToolResult = (model) => model.requests.at(-1).input.messages.findLast(({ role }) => role === "tool").content;
const PAY = { tool: "pay", id: "c" };

/** A chat whose network can go down, and whose open connections can be cut. */
function chatOnBadNetwork(script, pay, options = {}, serverOptions = {}) {
  const model = scriptedModel(script);
  const connection = connectTo(withTools(model, { tools: { pay } }), serverOptions);
  const openConnections = [];
  const network = {
    /** While set, this answers every request in place of the server. */
    refusal: undefined,
    cut() {
      for (const controller of openConnections.splice(0)) controller.abort();
    },
  };
  async function fetch(url, init) {
    if (network.refusal) return network.refusal();
    const response = await connection.fetch(url, init);
    const controller = new AbortController();
    openConnections.push(controller);
    const { signal } = controller;
    return new Response(response.body?.pipeThrough(new TransformStream(), { signal }), response);
  }
  const chatOptions = { ...connection, fetch, ...options };
  return { model, network, options: chatOptions, chat: createChat(chatOptions) };
}
const offline = () => Promise.reject(new TypeError("Offline"));

describe("retry", () => {
  test.each(["server", "browser"])(
    "continues the same message after a tool in the %s, even after a reload",
    async (where) => {
      const execute = vi.fn(() => "Paid");
      const { chat, options } = chatOnBadNetwork(
        replyInOrder(["First. ", PAY], ["Half", { error: "Down" }], "Whole"),
        where === "server" ? { execute } : {},
        { tools: { pay: execute }, storage: memoryStorage() },
      );
      await chat.sendMessage("Q");
      const reloaded = createChat(options);
      await reloaded.retry();
      expect(lastOf(reloaded)).toMatchObject({ id: lastOf(chat).id, status: "done", finishReason: "stop" });
      expect(textIn(lastOf(reloaded))).toBe("First. Whole");
      expect(lastOf(reloaded).error).toBeUndefined();
      expect(execute).toHaveBeenCalledTimes(1);
    },
  );

  test("keeps the unfinished text until something replaces it", async () => {
    const { chat, model } = scriptedChat(
      replyInOrder(["Half", { error: "Down" }], [{ error: "Still" }], [{ pause: true }, "Whole"]),
    );
    await chat.sendMessage("Q");
    await chat.retry();
    const idle = chat.retry();
    await expect.poll(() => model.requests.length).toBe(3);
    expect(texts(chat)).toEqual(["Q", "Half"]);
    expect(model.requests[2].input.messages).toHaveLength(1);
    model.next();
    await idle;
    expect(texts(chat)).toEqual(["Q", "Whole"]);
  });

  test("answers an unanswered question, and leaves a complete answer alone", async () => {
    const { chat, model } = scriptedChat("A", {
      initialMessages: [{ id: "q", role: "user", parts: [{ type: "text", text: "Q" }] }],
    });
    await chat.retry();
    await chat.retry();
    expect(texts(chat)).toEqual(["Q", "A"]);
    expect(model.requests).toHaveLength(1);
  });

  test.each(["server", "browser"])("continues from the step limit of the %s", async (where) => {
    const search = vi.fn();
    const wrap = (model) =>
      withTools(model, { tools: { search: where === "server" ? { execute: search } : {} }, maxSteps: 2 });
    const { chat } = scriptedChat(
      (_, index) => (index < 3 ? [{ tool: "search" }] : "Found"),
      { tools: { search }, maxSteps: 2 },
      wrap,
    );
    await chat.sendMessage("Q");
    expect(lastOf(chat)).toMatchObject({ status: "done", finishReason: "max_steps" });
    await chat.retry();
    expect(textIn(lastOf(chat))).toBe("Found");
    expect(lastOf(chat).finishReason).toBe("stop");
    expect(search).toHaveBeenCalledTimes(3);
  });

  test("asks the model again for a call that the server never started", async () => {
    const execute = vi.fn();
    const { chat, model } = chatOnBadNetwork(replyInOrder([PAY, { error: "Down" }], [PAY], "Done"), { execute });
    await chat.sendMessage("Q");
    expect(callsOf(lastOf(chat))[0]).toMatchObject({ state: "cancelled" });
    await chat.retry();
    expect(model.requests[1].input.messages).toHaveLength(1);
    expect(callsOf(lastOf(chat))).toHaveLength(1);
    expect(execute).toHaveBeenCalledTimes(1);
  });

  test.each([
    ["a lost connection", (_, network) => network.cut(), "error"],
    ["Stop", (chat) => chat.stop(), "cancelled"],
  ])("tells the user and the model that a tool may have run, after %s", async (_, interrupt, state) => {
    const execute = vi.fn(() => new Promise(() => {}));
    const { chat, model, network } = chatOnBadNetwork(replyInOrder([PAY], "Please check"), { execute });
    const idle = chat.sendMessage("Q");
    await expect.poll(() => callsOf(lastOf(chat))[0]?.state).toBe("running");
    await Promise.all([interrupt(chat, network), idle]);
    await chat.retry();
    expect(callsOf(lastOf(chat))).toMatchObject([{ state, mayHaveRun: true }]);
    expect(lastToolResult(model)).toContain("may have run");
    expect(execute).toHaveBeenCalledTimes(1);
  });
});

describe("approvals", () => {
  test("keeps an approval given offline through a reload, and sends it on retry", async () => {
    const execute = vi.fn(() => "Paid");
    const { chat, network, options } = chatOnBadNetwork(
      replyInOrder([PAY], "Done"),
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

  test("does not run an approved call twice when its result was lost, and tells the model", async () => {
    const execute = vi.fn(() => new Promise(() => {}));
    const { chat, model, network } = chatOnBadNetwork(replyInOrder([PAY], "Please check"), {
      needsApproval: true,
      execute,
    });
    await chat.sendMessage("Q");
    const idle = chat.approveTool("c", true);
    await expect.poll(() => execute.mock.calls.length).toBe(1);
    network.cut();
    await idle;
    await chat.retry();
    expect(lastToolResult(model)).toContain("may have run");
    expect(callsOf(lastOf(chat))[0].error).toContain("may have run");
    expect(execute).toHaveBeenCalledTimes(1);
  });

  test("sends the reason for a denial to the model, also in later requests", async () => {
    const { chat, model } = chatOnBadNetwork(replyInOrder([PAY], "Fine", "More"), {
      needsApproval: true,
      execute() {},
    });
    await chat.sendMessage("Q");
    await chat.approveTool("c", false, "Too dear");
    const denial = "The user denied this call. Their reason: Too dear";
    expect(lastToolResult(model)).toBe(denial);
    await chat.sendMessage("And?");
    expect(lastToolResult(model)).toBe(denial);
  });
});

describe("with resume", () => {
  /** Starts an answer, cuts its connection half way, and refuses the reconnect with a 401. */
  async function interruptAnswer(serverOptions = { resume: true }) {
    const setup = chatOnBadNetwork(
      replyInOrder(["Half", { pause: true }, " done"], "Anew"),
      {},
      { resume: true },
      serverOptions,
    );
    const idle = setup.chat.sendMessage("Q");
    await shows(setup.chat, "Q", "Half");
    setup.network.refusal = () => new Response("Expired", { status: 401 });
    setup.network.cut();
    await idle;
    setup.network.refusal = undefined;
    return setup;
  }

  test("reattaches to the running answer on a retry after a 401", async () => {
    const { chat, model } = await interruptAnswer();
    expect(chat.getSnapshot().error.code).toBe("unauthorized");
    model.next();
    await chat.retry();
    expect(texts(chat)).toEqual(["Q", "Half done"]);
    expect(model.requests).toHaveLength(1);
  });

  test("posts a new request on retry when the answer has expired", async () => {
    installFakeClock();
    const { chat, model } = await interruptAnswer({ resume: { ttlMs: 200 } });
    model.next();
    await vi.advanceTimersByTimeAsync(400);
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
  ])("reports a %i redirect to %s with the error code %s", async (status, location, code) => {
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
  ])("reports the body %j with the message %s", async (body, message) => {
    expect((await errorFrom({ fetch: async () => Response.json(body, { status: 402 }) })).message).toBe(message);
  });

  // This waits for the client's real time limit, because the response comes over a real socket.
  test("reports the status even if the body never ends", async () => {
    const url = await listen((_, response) => response.writeHead(502).write("Bad"));
    expect(await errorFrom({ url })).toMatchObject({ status: 502, retryable: true });
  });
});

test.each([
  ["were never written", [{ type: "end", reason: "insufficient_system_resource" }]],
  [
    "continue after they looked complete",
    ["{}", '{"all":false}'].map((delta) => ({ type: "tool-args", id: "c", delta })),
  ],
])("does not run a browser tool on arguments that %s", async (_, events) => {
  const clean = vi.fn();
  const { chat } = scriptedChat(replyInOrder([{ type: "tool-start", id: "c", name: "clean" }, ...events], "Sorry"), {
    tools: { clean },
  });
  await chat.sendMessage("Q");
  expect(clean.mock.calls).toEqual([]);
  expect(chat.getSnapshot().status).toBe("done");
});
