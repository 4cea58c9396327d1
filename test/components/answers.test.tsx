import { screen, waitFor, within } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { AIStreamError, serverStorage } from "octet-chat";
import { tool, withTools } from "octet-chat/server";
import { expect, test, vi } from "vitest";
import { LABELS } from "../../src/components/labels.ts";
import { MARKDOWN_LABELS } from "../../src/markdown/options.ts";
import { all, press, renderChatStream, say, shows } from "../support/chat-stream.tsx";

const PAUSE = { pause: true };
const calls = (count, name = "get_weather") =>
  Array.from({ length: count }, (_, n) => ({ tool: name, args: { city: `C${n}` }, result: `R${n}` }));
const visibleTools = () =>
  all("tool")
    .filter((element) => !element.closest("[hidden]"))
    .map((element) => element.dataset.name);
const withPayment = (execute) => (model) =>
  withTools(model, { tools: { pay: tool({ needsApproval: true, execute }) } });

test("names the current step, then counts the steps, and renders their details only when opened", async () => {
  const toolLabels = { get_weather: ({ args }) => `Looking at ${args.city}` };
  const model = renderChatStream([{ reasoning: "Hm" }, ...calls(8), PAUSE, ...calls(1, "readWebPage"), PAUSE, "A"], {
    toolLabels,
  });
  await say("Q");
  for (const name of ["Looking at C7", "Read web page", "10 steps"]) {
    await screen.findByRole("button", { name, expanded: false });
    model.next();
  }
  expect(visibleTools()).toEqual([]);
  expect(all("tool-args")).toEqual([]);
  expect(all("tool-result")).toEqual([]);
  expect(all("reasoning")).toEqual([]);
  await press("10 steps");
  expect(all("tool-result").map((element) => element.textContent)).toEqual("R0 R1 R2 R3 R4 R5 R6 R7 R0".split(" "));
});

test("falls back to the tool's name when its label throws on incomplete arguments", async () => {
  renderChatStream([{ type: "tool-start", id: "c", name: "read_page" }, PAUSE], {
    toolLabels: { read_page: ({ args }) => args.url.trim() },
  });
  await say("Q");
  expect(await screen.findByRole("button", { name: "Read page" })).toBeTruthy();
});

test("does not fold away a failure, an approval or the app's own component", async () => {
  const failure = [
    { tool: "broken", id: "b" },
    { type: "tool-result", id: "b", error: "No" },
  ];
  const components = { tools: { map: () => <p>A map</p> } };
  renderChatStream(
    [...calls(2), ...failure, ...calls(1, "map"), { tool: "pay" }],
    { components },
    withPayment(() => 1),
  );
  await say("Q");
  await screen.findByRole("button", { name: "Approve" });
  expect(visibleTools()).toEqual(["broken", "pay"]);
  expect(screen.getByText("A map").closest("[hidden]")).toBeNull();
});

test("shows an approval with labelled fields, and sends the reason for a denial to the model", async () => {
  const execute = vi.fn();
  const args = { payTo: "<b>Shop</b>", items: ["Tea", "Milk"] };
  const model = renderChatStream((_, index) => (index ? "Fine" : [{ tool: "pay", args }]), {}, withPayment(execute));
  await say("Q");
  const card = within(await screen.findByRole("group", { name: "Pay" }));
  expect(card.getAllByRole("term").map((term) => term.textContent)).toEqual(["Pay to", "Items"]);
  expect(card.getAllByRole("definition").map((value) => value.textContent)).toEqual(["<b>Shop</b>", "Tea\nMilk"]);
  await press("Add a reason");
  await userEvent.keyboard("Too dear{Enter}");
  await screen.findAllByText("Fine");
  expect(visibleTools()).toEqual(["pay"]);
  expect(model.requests[1].input.messages.at(-1).content).toContain("Too dear");
  expect(execute).not.toHaveBeenCalled();
});

test("keeps a code block in one piece when reasoning interrupts it, and hides empty reasoning", async () => {
  renderChatStream((_, index) =>
    index ? [{ reasoning: "\n\n" }, "B"] : [{ reasoning: "Hm" }, "```js\nlet a", { reasoning: "." }, " = 1\n```"],
  );
  await say("Q");
  await waitFor(() =>
    expect(all("code").map((element) => element.querySelector("pre").textContent)).toEqual(["let a = 1"]),
  );
  await screen.findByRole("button", { name: "Regenerate" });
  await say("Q");
  await screen.findAllByText("B");
  expect(all("reasoning")).toHaveLength(1);
});

test("keeps a dotted name in one piece when reasoning interrupts it", async () => {
  renderChatStream(["Use System.", { reasoning: "." }, "Console now"]);
  await say("Q");
  await waitFor(() => expect(all("markdown").at(-1)?.textContent).toBe("Use System.Console now"));
});

test("labels a call with the tool's name if it is stopped before its arguments arrive", async () => {
  renderChatStream([{ type: "tool-start", id: "c", name: "weather" }, PAUSE], {
    toolLabels: { weather: ({ args }) => `In ${args.city}` },
  });
  await say("Q");
  await screen.findByRole("button", { name: "Weather" });
  await press("Stop");
  await screen.findByRole("button", { name: "Regenerate" });
  expect(all("steps-trigger")[0].textContent).toBe("Weather");
});

test("announces an answer that has only reasoning as empty", async () => {
  renderChatStream([{ reasoning: "Hm" }]);
  await say("Q");
  await waitFor(() => expect(all("announcer")[0].textContent).toBe("The answer was empty."));
});

test("says that an answer was empty, and replaces it on Try again", async () => {
  renderChatStream((_, index) => (index ? "A" : [" "]));
  await say("Q");
  await screen.findAllByText("The answer was empty.");
  await press("Try again");
  await shows("Q", "A");
});

test.each([
  [
    "puts a provider's message under Details",
    () => [{ error: "Pool 7 is down" }],
    "The model could not answer.",
    "Pool 7 is down",
  ],
  [
    "shows the app's own message as the headline",
    () => Promise.reject(new AIStreamError("budget", "Upgrade to go on.")),
    "Upgrade to go on.",
    undefined,
  ],
])("for an error, %s", async (_, script, headline, detail) => {
  renderChatStream(script);
  await say("Q");
  const alert = await screen.findByRole("alert");
  expect(alert.querySelector("strong").textContent).toBe(headline);
  expect(alert.querySelector("details:not([open]) span")?.textContent).toBe(detail);
});

test("shows a signed-out user the route's message, and not a storage error", async () => {
  const fetch = async () => new Response("Sign in to chat.", { status: 401 });
  renderChatStream("A", { fetch, storage: serverStorage({ url: "/api/ai", fetch }) });
  expect((await screen.findByRole("alert")).textContent.trim()).toBe("Sign in to chat. Retry");
});

test("hides usage without showUsage", async () => {
  renderChatStream(["A", { usage: { prompt_tokens: 5, completion_tokens: 2 } }]);
  await say("Q");
  await screen.findByRole("button", { name: "Regenerate" });
  expect(all("usage")).toEqual([]);
});

test("takes every word and number that it shows or announces from `labels`", async () => {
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
  const model = renderChatStream(
    script,
    { labels, showUsage: true, onRate() {}, toolLabels: { pay: "付" } },
    withPayment(() => 1),
  );
  const untranslated = new Set();
  const collectWords = () => {
    const named = [...document.querySelectorAll("*")].flatMap((element) =>
      ["aria-label", "title", "placeholder"].map((name) => element.getAttribute(name)),
    );
    for (const word of `${document.body.textContent} ${named.join(" ")}`.match(/\w+/g) ?? []) untranslated.add(word);
  };
  const changes = new MutationObserver(collectWords);
  changes.observe(document.body, { subtree: true, childList: true, characterData: true });
  await userEvent.type(screen.getByRole("textbox"), "问{Enter}");
  for (const part of ["regenerate", "deny"]) {
    await waitFor(() => expect(all("approve")).toHaveLength(1));
    await userEvent.click(all(part)[0]);
    await waitFor(() => expect(model.requests.length).toBeGreaterThan(1));
  }
  await screen.findByRole("alert");
  changes.disconnect();
  expect(all("branches")).toHaveLength(1);
  expect([...untranslated]).toEqual([]);
});
