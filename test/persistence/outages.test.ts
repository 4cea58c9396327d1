// What a chat does with its unsent changes and its queue when the server or the model fails.
import { memoryStorage } from "octet-chat";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { lastOf, scriptedChat, textIn, texts } from "../support/chats.ts";
import { historyApp } from "../support/history.ts";

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;

beforeEach(() => vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "Date"] }));
afterEach(() => vi.useRealTimers());

const getQueued = (chat) => chat.getSnapshot().queued.map(textIn);
const getQuestions = (model) => model.requests.map(({ input }) => input.messages.at(-1).content);
const reply = ({ messages }) => `Re ${messages.at(-1).content}`;

/** Advances the fake clock in small steps until `check` passes. The server also needs real time, for its hashes. */
function waitUntil(check) {
  return vi.waitFor(
    async () => {
      await vi.advanceTimersByTimeAsync(200);
      await check();
    },
    { timeout: 10_000, interval: 1 },
  );
}

/** Opens a chat on a server. Its `network.intercept` sees each request first, and may throw or return a response. */
async function openChat(script = reply) {
  const app = historyApp(script);
  const network = { intercept: undefined };
  const fetch = async (url, init) => network.intercept?.(init) ?? app.routeFor().fetch(url, init);
  const chat = await app.open({ fetch });
  return { app, chat, network };
}

function failToConnect() {
  throw new TypeError("Failed to fetch");
}

async function ask(chat, question) {
  void chat.sendMessage(question);
  await waitUntil(() => expect(textIn(lastOf(chat))).toBe(`Re ${question}`));
  await waitUntil(() => expect(chat.getSnapshot()).toMatchObject({ status: "done", unsaved: false }));
}

describe.each([
  ["no storage", (script) => scriptedChat(script)],
  ["a storage", (script) => scriptedChat(script, { storage: memoryStorage() })],
  ["serverStorage", (script) => openChat(script).then(({ app, chat }) => ({ chat, model: app.model }))],
])("the queue of a chat with %s", (_, open) => {
  /** Sends three messages to a model whose first answers fail. */
  async function sendThree(failureCount) {
    const { chat, model } = await open((input, index) => (index < failureCount ? [{ error: "Down" }] : reply(input)));
    chat.subscribe(() => {});
    for (const text of ["1", "2", "3"]) void chat.sendMessage(text);
    return { chat, model };
  }

  async function pauseQueue() {
    const { chat, model } = await sendThree(2);
    await waitUntil(() => expect(model.requests).toHaveLength(2));
    await waitUntil(() => expect(chat.getSnapshot()).toMatchObject({ status: "error", unsaved: false }));
    await vi.advanceTimersByTimeAsync(MINUTE_MS);
    expect(getQueued(chat)).toEqual(["3"]);
    expect(model.requests).toHaveLength(2);
    return { chat, model };
  }

  test("continues after one failure", async () => {
    const { chat } = await sendThree(1);
    await waitUntil(() => expect(texts(chat)).toEqual(["1", "", "2", "Re 2", "3", "Re 3"]));
  });

  test("pauses after two failures in a row, until retry()", async () => {
    const { chat, model } = await pauseQueue();
    void chat.retry();
    await waitUntil(() => expect(texts(chat)).toEqual(["1", "", "2", "Re 2", "3", "Re 3"]));
    expect(getQuestions(model)).toEqual(["1", "2", "2", "3"]);
  });

  test("pauses after two failures in a row, until a new message", async () => {
    const { chat, model } = await pauseQueue();
    void chat.sendMessage("4");
    await waitUntil(() => expect(texts(chat)).toEqual(["1", "", "2", "", "3", "Re 3", "4", "Re 4"]));
    expect(getQuestions(model)).toEqual(["1", "2", "3", "4"]);
  });
});

test("`unsaved` is true during an outage, and false once the server has the message", async () => {
  const { app, chat, network } = await openChat();
  expect(chat.getSnapshot().unsaved).toBe(false);
  network.intercept = failToConnect;
  void chat.sendMessage("Q");
  await waitUntil(() => expect(chat.getSnapshot().error).not.toBeNull());
  await vi.advanceTimersByTimeAsync(10 * MINUTE_MS);
  expect(chat.getSnapshot().unsaved).toBe(true);
  expect(await app.stored()).toBeUndefined();

  network.intercept = undefined;
  await waitUntil(() => expect(chat.getSnapshot()).toMatchObject({ status: "done", unsaved: false, error: null }));
  expect(await app.storedTexts()).toEqual(["Q", "Re Q"]);
  expect(app.model.requests).toHaveLength(1);
});

test.each([429, 503])(
  "a push that gets %i is not repeated before its Retry-After, even by a new change",
  async (status) => {
    const { app, chat, network } = await openChat();
    await ask(chat, "Q");
    const refuse = vi.fn(() => new Response("", { status, headers: { "retry-after": "120" } }));
    network.intercept = (init) => (init.method === "POST" ? refuse() : undefined);
    chat.rate(lastOf(chat).id, "up");
    await waitUntil(() => expect(chat.getSnapshot().error?.code).toBe("storage"));
    chat.rate(lastOf(chat).id, "down");
    await vi.advanceTimersByTimeAsync(MINUTE_MS);
    expect(refuse).toHaveBeenCalledOnce();

    network.intercept = undefined;
    await vi.advanceTimersByTimeAsync(MINUTE_MS);
    await waitUntil(() => expect(chat.getSnapshot()).toMatchObject({ unsaved: false, error: null }));
    expect((await app.stored())[1].rating).toBe("down");
  },
);

test.each([413, 422])(
  "a push that gets %i rejects only the change at fault, and later ones are stored",
  async (status) => {
    const { app, chat, network } = await openChat((input) =>
      input.messages.length === 3 ? [{ pause: true }, "Re Slow"] : reply(input),
    );
    await ask(chat, "Q");
    const answerId = lastOf(chat).id;
    void chat.sendMessage("Slow");
    await waitUntil(() => expect(app.model.requests).toHaveLength(2));
    const refusal = () => Response.json({ error: { message: "Not allowed." } }, { status });
    network.intercept = (init) => (init.body?.includes("Refused") ? refusal() : undefined);

    // These changes are made together, so that one push has them all.
    void chat.sendMessage("Before");
    void chat.sendMessage("Refused");
    chat.rate(answerId, "up");
    void chat.sendMessage("After");
    await waitUntil(() => expect(chat.getSnapshot().unsaved).toBe(false));
    app.model.next();

    const expected = ["Q", "Re Q", "Slow", "Re Slow", "Before", "Re Before", "After", "Re After"];
    await waitUntil(() => expect(texts(chat)).toEqual(expected));
    await waitUntil(async () => expect((await app.storedTexts()).sort()).toEqual(expected.toSorted()));
    expect((await app.stored())[1].rating).toBe("up");
    expect(getQueued(chat)).toEqual(["Refused"]);
    expect(chat.getSnapshot().queued[0]).toMatchObject({ status: "error", error: { status } });
  },
);

describe("a message that has waited for the server", () => {
  async function sendAndWait(days) {
    const { app, chat, network } = await openChat();
    await ask(chat, "First");
    network.intercept = failToConnect;
    void chat.sendMessage("Late");
    await waitUntil(() => expect(chat.getSnapshot().error).not.toBeNull());
    vi.setSystemTime(Date.now() + days * DAY_MS);
    network.intercept = undefined;
    await waitUntil(() => expect(chat.getSnapshot().unsaved).toBe(false));
    return { app, chat };
  }

  test("for 6 days is sent", async () => {
    const { app } = await sendAndWait(6);
    await waitUntil(async () => expect(await app.storedTexts()).toEqual(["First", "Re First", "Late", "Re Late"]));
  });

  test("for 8 days is not sent, and stays in the queue with an error until it is taken back", async () => {
    const { app, chat } = await sendAndWait(8);
    expect(texts(chat)).toEqual(["First", "Re First"]);
    expect(getQueued(chat)).toEqual(["Late"]);
    const [rejected] = chat.getSnapshot().queued;
    expect(rejected.error.message).toContain("7 days");

    chat.unqueue(rejected.id);
    await ask(chat, "Next");
    expect(getQueued(chat)).toEqual([]);
    expect(await app.storedTexts()).toEqual(["First", "Re First", "Next", "Re Next"]);
    expect(getQuestions(app.model)).toEqual(["First", "Next"]);
  });
});
