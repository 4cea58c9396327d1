import { screen, waitFor, within } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { AIStreamError, serverStorage } from "octet-chat";
import { tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { LABELS } from "../../src/components/labels.ts";
import { MARKDOWN_LABELS } from "../../src/markdown/options.ts";
import { all, press, say, show, shows } from "../support/chat-stream.tsx";

const PAUSE = { pause: true };
const calls = (count, name = "get_weather") =>
  Array.from({ length: count }, (_, n) => ({ tool: name, args: { city: `C${n}` }, result: `R${n}` }));
const inSight = () =>
  all("tool")
    .filter((one) => !one.closest("[hidden]"))
    .map((one) => one.dataset.name);
const withPayment = (execute) => (model) =>
  withTools(model, { tools: { pay: tool({ needsApproval: true, execute }) } });

test("a run says what is happening, folds to a count, and renders its details only when opened", async () => {
  const toolLabels = { get_weather: ({ args }) => `Looking at ${args.city}` };
  const model = show([{ reasoning: "Hm" }, ...calls(8), PAUSE, ...calls(1, "readWebPage"), PAUSE, "A"], { toolLabels });
  await say("Q");
  for (const name of ["Looking at C7", "Read web page", "10 steps"]) {
    await screen.findByRole("button", { name, expanded: false });
    model.next();
  }
  expect([inSight(), all("tool-args"), all("tool-result"), all("reasoning")]).toEqual([[], [], [], []]);
  await press("10 steps");
  expect(all("tool-result").map((one) => one.textContent)).toEqual("R0 R1 R2 R3 R4 R5 R6 R7 R0".split(" "));
});

test("a label that throws on half-written arguments gives way to the name", async () => {
  show([{ type: "tool-start", id: "c", name: "read_page" }, PAUSE], {
    toolLabels: { read_page: ({ args }) => args.url.trim() },
  });
  await say("Q");
  expect(await screen.findByRole("button", { name: "Read page" })).toBeTruthy();
});

test("a failure, an approval and the app's own component are not folded away", async () => {
  const failure = [
    { tool: "broken", id: "b" },
    { type: "tool-result", id: "b", error: "No" },
  ];
  const components = { tools: { map: () => <p>A map</p> } };
  show(
    [...calls(2), ...failure, ...calls(1, "map"), { tool: "pay" }],
    { components },
    withPayment(() => 1),
  );
  await say("Q");
  await screen.findByRole("button", { name: "Approve" });
  expect([inSight(), screen.getByText("A map").closest("[hidden]")]).toEqual([["broken", "pay"], null]);
});

test("an approval has a name and labelled fields, and the reason for a denial reaches the model", async () => {
  const execute = vi.fn();
  const args = { payTo: "<b>Shop</b>", items: ["Tea", "Milk"] };
  const model = show((_, index) => (index ? "Fine" : [{ tool: "pay", args }]), {}, withPayment(execute));
  await say("Q");
  const card = within(await screen.findByRole("group", { name: "Pay" }));
  expect([...card.getAllByRole("term"), ...card.getAllByRole("definition")].map((one) => one.textContent)).toEqual([
    "Pay to",
    "Items",
    "<b>Shop</b>",
    "Tea\nMilk",
  ]);
  await press("Add a reason");
  await userEvent.keyboard("Too dear{Enter}");
  await screen.findAllByText("Fine");
  expect(inSight()).toEqual(["pay"]);
  expect([model.requests[1].input.messages.at(-1).content, execute.mock.calls]).toEqual([
    expect.stringContaining("Too dear"),
    [],
  ]);
});

test("a late scrap of reasoning cuts no fence in two, and empty reasoning has no fold", async () => {
  show((_, index) =>
    index ? [{ reasoning: "\n\n" }, "B"] : [{ reasoning: "Hm" }, "```js\nlet a", { reasoning: "." }, " = 1\n```"],
  );
  await say("Q");
  await waitFor(() => expect(all("code").map((one) => one.querySelector("pre").textContent)).toEqual(["let a = 1"]));
  await screen.findByRole("button", { name: "Regenerate" });
  await say("Q");
  await screen.findAllByText("B");
  expect(all("reasoning")).toHaveLength(1);
});

test("a late scrap of reasoning cuts no name in two", async () => {
  show(["Use System.", { reasoning: "." }, "Console now"]);
  await say("Q");
  await waitFor(() => expect(all("markdown").at(-1)?.textContent).toBe("Use System.Console now"));
});

test("a call that is stopped before its arguments is not labelled with them", async () => {
  show([{ type: "tool-start", id: "c", name: "weather" }, PAUSE], {
    toolLabels: { weather: ({ args }) => `In ${args.city}` },
  });
  await say("Q");
  await screen.findByRole("button", { name: "Weather" });
  await press("Stop");
  await screen.findByRole("button", { name: "Regenerate" });
  expect(all("steps-trigger")[0].textContent).toBe("Weather");
});

test("an answer of only reasoning is spoken as empty", async () => {
  show([{ reasoning: "Hm" }]);
  await say("Q");
  await waitFor(() => expect(all("announcer")[0].textContent).toBe("The answer was empty."));
});

test("an empty answer says so, and another try replaces it", async () => {
  show((_, index) => (index ? "A" : [" "]));
  await say("Q");
  await screen.findAllByText("The answer was empty.");
  await press("Try again");
  await shows("Q", "A");
});

test.each([
  [
    "a provider's words are behind a fold",
    () => [{ error: "Pool 7 is down" }],
    "The model could not answer.",
    "Pool 7 is down",
  ],
  [
    "the app's own words are shown",
    () => Promise.reject(new AIStreamError("budget", "Upgrade to go on.")),
    "Upgrade to go on.",
    undefined,
  ],
])("in an error, %s", async (_, script, headline, detail) => {
  show(script);
  await say("Q");
  const alert = await screen.findByRole("alert");
  expect([
    alert.querySelector("strong").textContent,
    alert.querySelector("details:not([open]) span")?.textContent,
  ]).toEqual([headline, detail]);
});

test("a visitor who is signed out reads the route's words, and not that saving fails", async () => {
  const fetch = async () => new Response("Sign in to chat.", { status: 401 });
  show("A", { fetch, storage: serverStorage({ url: "/api/ai", fetch }) });
  expect((await screen.findByRole("alert")).textContent.trim()).toBe("Sign in to chat.");
});

test("usage is left out unless it is asked for", async () => {
  show(["A", { usage: { prompt_tokens: 5, completion_tokens: 2 } }]);
  await say("Q");
  await screen.findByRole("button", { name: "Regenerate" });
  expect(all("usage")).toEqual([]);
});

test("no word or number is shown or spoken but from `labels`", async () => {
  const labels = Object.fromEntries(
    Object.entries({ ...LABELS, ...MARKDOWN_LABELS }).map(([key, value]) => [
      key,
      typeof value === "function" ? () => "字" : "字",
    ]),
  );
  const answer = [
    { reasoning: "思" },
    { tool: "道", result: "果" },
    "```\n码\n```\n\n|甲|\n|-|\n|乙|\n\n",
    { tool: "pay" },
  ];
  const script = (_, index) => (index > 1 ? [{ error: "误" }] : answer);
  const model = show(
    script,
    { labels, showUsage: true, onRate() {}, toolLabels: { pay: "付" } },
    withPayment(() => 1),
  );
  const foreign = new Set();
  const look = () => {
    const named = [...document.querySelectorAll("*")].flatMap((one) =>
      ["aria-label", "title", "placeholder"].map((name) => one.getAttribute(name)),
    );
    for (const word of `${document.body.textContent} ${named.join(" ")}`.match(/\w+/g) ?? []) foreign.add(word);
  };
  const changes = new MutationObserver(look);
  changes.observe(document.body, { subtree: true, childList: true, characterData: true });
  await userEvent.type(screen.getByRole("textbox"), "问{Enter}");
  for (const part of ["regenerate", "deny"]) {
    await waitFor(() => expect(all("approve")).toHaveLength(1));
    await userEvent.click(all(part)[0]);
    await waitFor(() => expect(model.requests.length).toBeGreaterThan(1));
  }
  await screen.findByRole("alert");
  changes.disconnect();
  expect([all("branches").length, ...foreign]).toEqual([1]);
});
