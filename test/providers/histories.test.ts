import { createChat } from "octet-chat";
import { routeByModel, toolContent, withContextWindow, withSystem, withTools } from "octet-chat/server";
import { expect, test } from "vitest";
import { z } from "zod";
import { callsOf, connectTo, lastOf, message, textIn } from "../support/chats.ts";
import { seeded } from "../support/streams.ts";
import { standIn, VENDOR_NAMES } from "../support/vendors/index.ts";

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

async function playChat(seed: number, vendorNames: string[]) {
  const random = seeded(seed * 7919);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  let calm = false;
  let today = "Monday";
  let vendor = pick(...vendorNames);

  function nextPlan() {
    if (calm) return { text: "Fine" };
    const call = () => ({
      name: pick(...Object.keys(tools), "made.up name"),
      args: pick("{}", "{}", "null", '{"a":"\\ud83c"}', '{"cut":'),
    });
    return {
      thinking: pick("Let me see", undefined),
      searches: pick(true, "pauses", undefined, undefined, undefined),
      text: pick("Hello", "Hello\n\n", " ", undefined),
      calls: pick([], [], [call()], [call(), call()]),
      onHang: () => setTimeout(chat.stop, 2),
      ...pick({ status: 503 }, { cutAt: random() }, { hangsAt: random() }, { reason: "length" }, {}, {}, {}, {}, {}),
    };
  }

  const vendors = vendorNames.map((name) => [name, standIn(name, nextPlan)]);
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
  const anyMessage = () => pick(...chat.getSnapshot().messages)?.id;

  for (let action = 0; action < 12; action++) {
    const waiting = callsOf(lastOf(chat) ?? { parts: [] }).find(({ state }) => /ready|needs-approval/.test(state));
    const answer = () =>
      waiting.state === "ready"
        ? chat.respondToTool(waiting.id, "Yes")
        : chat.approveTool(waiting.id, pick(true, false));
    await pick(
      () => chat.sendMessage(pick("Question", HALF_EMOJI)),
      () => chat.sendMessage({ text: pick("Look", ""), files: [pick(IMAGE, PDF)] }),
      () => chat.edit(anyMessage(), "Edited"),
      () => chat.regenerate(anyMessage()),
      () => chat.stop(),
      () => chat.retry(),
      () => (vendor = pick(...vendorNames)),
      () => (today = pick("Monday", "Tuesday")),
      ...(waiting ? [answer, answer, answer, answer] : []),
    )();
  }
  calm = true;
  await chat.sendMessage("And now?");
  return { errors, last: textIn(lastOf(chat)), refusals: vendors.flatMap(([, { refusals }]) => refusals) };
}

test.each([...VENDOR_NAMES.map((name) => [name]), VENDOR_NAMES].map((names) => [names.join(), names]))(
  "no history that a chat can make is refused by %s",
  { timeout: RUNS * 2000 },
  async (_, names) => {
    for (let seed = 1; seed <= RUNS * Math.min(names.length, 4); seed++) {
      const { errors, last, refusals } = await playChat(seed, names);
      expect({
        seed,
        last,
        failures: errors.filter((text) => !/Out of order|truncated/.test(text)),
        // Only the vendor can say whether thinking still holds, or whether a model takes a prefill or a user's file.
        refusals: refusals.filter((text) => !/bound to a different|prefill|image_url/.test(text)),
      }).toEqual({ seed, last: "Fine", failures: [], refusals: [] });
    }
  },
);
