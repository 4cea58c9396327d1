// A server process, with a scripted model and tools whose every call is recorded.
import { compile, createRuntime } from "./runtime.ts";

const loadServer = compile(`
  export { createAIStreamServer, createHistoryStore, scriptedModel, withTools } from "./src/entries/server.ts";
  export { sqliteChats } from "./src/entries/sql.ts";
`);

const PAUSE = { delay: 40 };
/** Long enough for an answer to be saved, polled and looked at from another tab while it runs. */
const LONG_PAUSE = { delay: 5000 };
const TOOL_NAMES = ["server", "guarded", "browser", "user"];
const TOOL_MS = 60;

/**
 * Returns the model's script. A question names the tools that it needs, and the model calls each until it has a result
 * or is told that it may have run. Each reply starts with `mark`, such as "A7", which tells the replies apart.
 */
function createReply({ messages, answerId }, mark: string, fault: number | undefined) {
  const sinceQuestion = messages.slice(messages.findLastIndex(({ role }) => role === "user"));
  const words = sinceQuestion[0].content.split(" ");
  const calls = sinceQuestion.flatMap(({ tool_calls = [] }) => tool_calls);
  const results = sinceQuestion.filter(({ role }) => role === "tool");
  const settledCalls = calls.filter((_, index) => !results[index]?.content.includes("before it had a result"));
  const isNeeded = (word) => TOOL_NAMES.includes(word) && !settledCalls.some((call) => call.function.name === word);
  const tools = words.filter(isNeeded).slice(0, 2);
  const steps = [
    `${mark} `,
    words.includes("slowly") ? LONG_PAUSE : PAUSE,
    ...tools.flatMap((tool) => [{ tool, id: `${mark}-${tool}`, args: { answerId } }, PAUSE]),
    tools.length > 0 ? "" : "done.",
  ];
  if (fault === undefined) return steps;
  return [...steps.slice(0, fault % steps.length), fault % 2 ? { error: "Down" } : { cut: true }];
}

/** Returns a tool's function, which records that it ran. */
export function createTool(world, runtime, name: string) {
  return async ({ answerId }) => {
    if (runtime.isAlive) world.noteToolRun(`${name} for ${answerId}`);
    await runtime.sleep(TOOL_MS);
    return "Ran";
  };
}

export function startServer(world, name: string, skewMs: number) {
  const runtime = createRuntime(skewMs);
  const kit = loadServer(runtime.globals);
  const { database, settings, usedApprovals } = world;
  const getStoreState = () => (name === "server1" && world.isStoreUpForSecondServer ? "up" : world.storeState);
  const getUser = (request) => request.headers.get("cookie");

  function callModel(input, signal, context) {
    const mark = world.noteModelCall(getUser(context.request), input);
    return kit.scriptedModel(createReply(input, mark, world.modelFaults.shift()))(input, signal, context);
  }

  function claim(id) {
    const isFirstUse = !usedApprovals.has(id);
    usedApprovals.add(id);
    return isFirstUse;
  }

  const tools = {
    server: { execute: createTool(world, runtime, "server") },
    guarded: { needsApproval: true, execute: createTool(world, runtime, "guarded") },
    browser: {},
    user: {},
  };
  const { fetch } = kit.createAIStreamServer({
    model: kit.withTools(callModel, { tools, maxSteps: 2, approvals: { secret: "shared by both servers", claim } }),
    resume: settings.resume && { store: database.connectToStreams(runtime) },
    history: world.hasServerHistory
      ? { store: database.connectToChats(kit, runtime, getStoreState), owner: getUser }
      : undefined,
    onError: (error) => world.trace?.(`${name} reports: ${error.message} ${error.cause?.message ?? ""}`),
  });
  return { name, skewMs, runtime, fetch };
}
