// One chat with every kind of stored content. It takes the kit as an argument, so that any release can write it.

const PICTURE = { type: "file", url: "data:image/png;base64,AAAA", mediaType: "image/png", name: "dot.png" };

/** A model that reasons, calls a browser tool for "Time?", and asks for an approval for "Pay". */
export function createSampleModel(kit, onPay = () => "paid") {
  let answers = 0;
  const model = kit.scriptedModel(({ messages }) => {
    const last = messages.at(-1);
    if (last.content === "Time?") return [{ tool: "time", id: "time-call" }];
    if (last.content === "Pay") return [{ tool: "pay", id: "pay-call", args: { euros: 5 } }];
    answers += 1;
    return [{ reasoning: "Hm" }, `Grüße ${answers}`, { usage: { prompt_tokens: 3, completion_tokens: 2 } }];
  });
  const tools = { time: kit.tool({}), pay: kit.tool({ needsApproval: true, execute: onPay }) };
  return kit.withTools(model, { tools, approvals: { secret: "a secret that both releases share, of some length" } });
}

/** The options of a chat that talks to `createSampleModel`. */
export const SAMPLE_OPTIONS = { tools: { time: () => "noon" } };

/** Fills a chat with a file, two versions of an answer, a rating, a tool result and an approval that waits. */
export async function writeSampleChat(chat) {
  await chat.sendMessage({ text: "Look 👋", files: [PICTURE] });
  await chat.regenerate();
  chat.rate(chat.getSnapshot().messages[1].id, "up");
  await chat.sendMessage("Time?");
  await chat.sendMessage("Pay");
}
