// Plays random chats against strict mocks of each vendor, to check that no history produces a request that is rejected.
import { createChat } from "octet-chat";
import { routeByModel, toolContent, withContextWindow, withSystem, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { z } from "zod";
import { callsOf, connectTo, lastOf, message, textIn } from "../support/chats.ts";
import { seeded } from "../support/streams.ts";
import { mockVendor, VENDOR_NAMES } from "../support/vendors/index.ts";

const RUNS = Number(process.env.HISTORY_RUNS ?? 30);
const IMAGE = { type: "file", mediaType: "image/png", url: "data:image/png;base64,SU1H" };
const PDF = { type: "file", mediaType: "application/pdf", url: "data:application/pdf;base64,UERG", name: "a.pdf" };
const HALF_EMOJI = "Rain 🌧".slice(0, -1);

const Tree = z.object({
  get children() {
    return z.array(Tree);
  },
});
const tools = {
  plain: { input: z.object({ at: z.tuple([z.number(), z.string()]).optional() }), execute: () => HALF_EMOJI },
  document: { input: z.union([z.object({ tree: Tree }), z.object({})]), execute: () => ({ $ref: "#/Pet" }) },
  picture: { parameters: { type: "object" }, execute: () => toolContent([{ type: "text", text: "Here" }, IMAGE]) },
  broken: { execute: () => Promise.reject(new Error("Broke")) },
  guarded: { needsApproval: true, execute: () => "" },
  inBrowser: {},
  byUser: {},
};

/** Performs twelve random user actions against a model that fails at random, and then asks one ordinary question. */
async function playChat(seed: number, vendorNames: string[]) {
  const random = seeded(seed * 7919);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  let isFinalQuestion = false;
  let today = "Monday";
  let vendor = pick(...vendorNames);

  function nextPlan() {
    if (isFinalQuestion) return { text: "Fine" };
    const call = () => ({
      name: pick(...Object.keys(tools), "made.up name"),
      args: pick("{}", "{}", "null", '{"a":"\\ud83c"}', '{"cut":'),
    });
    return {
      thinking: pick("Let me see", undefined),
      searches: pick(true, "pauses", undefined, undefined, undefined),
      text: pick("Hello", "Hello\n\n", " ", undefined),
      calls: pick([], [], [call()], [call(), call()]),
      // The stop is deferred so that the chat first receives the part of the reply that came before the hang.
      onHang: () => setTimeout(() => chat.stop(), 2),
      ...pick({ status: 503 }, { cutAt: random() }, { hangsAt: random() }, { reason: "length" }, {}, {}, {}, {}, {}),
    };
  }

  const vendors = vendorNames.map((name) => [name, mockVendor(name, nextPlan)]);
  const routed = routeByModel(Object.fromEntries(vendors.map(([name, { model }]) => [name, model])));
  const model = withSystem(withContextWindow(routed, { maxTokens: pick(700, undefined) }), () => `It is ${today}.`);
  const errors = [];
  const chat = createChat({
    ...connectTo(withTools(model, { tools, maxSteps: 3 })),
    body: () => ({ model: vendor }),
    tools: { inBrowser: () => undefined },
    maxSteps: 3,
    initialMessages: pick([], [message("greeting", "assistant")]),
    onError: (error) => errors.push(error.message),
  });
  const pickMessageId = () => pick(...chat.getSnapshot().messages)?.id;

  for (let action = 0; action < 12; action++) {
    const waiting = callsOf(lastOf(chat) ?? { parts: [] }).find(({ state }) => /ready|needs-approval/.test(state));
    const answer = () =>
      waiting.state === "ready"
        ? chat.respondToTool(waiting.id, "Yes")
        : chat.approveTool(waiting.id, pick(true, false));
    await pick(
      () => chat.sendMessage(pick("Question", HALF_EMOJI)),
      () => chat.sendMessage({ text: pick("Look", ""), files: [pick(IMAGE, PDF)] }),
      () => chat.edit(pickMessageId(), "Edited"),
      () => chat.regenerate(pickMessageId()),
      () => chat.stop(),
      () => chat.retry(),
      () => (vendor = pick(...vendorNames)),
      () => (today = pick("Monday", "Tuesday")),
      ...(waiting ? [answer, answer, answer, answer] : []),
    )();
  }
  isFinalQuestion = true;
  await chat.sendMessage("And now?");
  return { errors, lastAnswer: textIn(lastOf(chat)), refusals: vendors.flatMap(([, { refusals }]) => refusals) };
}

test.each([...VENDOR_NAMES.map((name) => [name]), VENDOR_NAMES].map((names) => [names.join(), names]))(
  "sends only requests that are accepted by %s",
  { timeout: RUNS * 2000 },
  async (_, names) => {
    for (let seed = 1; seed <= RUNS * Math.min(names.length, 4); seed++) {
      const { errors, lastAnswer, refusals } = await playChat(seed, names);
      const unexpectedErrors = errors.filter((text) => !/Out of order|truncated/.test(text));
      // These rejections cannot be avoided: only the vendor knows whether earlier thinking is still valid, and whether
      // a model accepts a prefilled answer or a user's file.
      const unexpectedRefusals = refusals.filter((text) => !/bound to a different|prefill|image_url/.test(text));
      expect(unexpectedRefusals, `seed ${seed}`).toEqual([]);
      expect(unexpectedErrors, `seed ${seed}`).toEqual([]);
      expect(lastAnswer, `seed ${seed}`).toBe("Fine");
    }
  },
);
