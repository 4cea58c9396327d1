import { render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { setupServer } from "msw/node";
import { ChatStream } from "octet-chat/react";
import { mockAIStream } from "octet-chat/testing";
import { afterAll, beforeAll, expect, test } from "vitest";

const server = setupServer();
beforeAll(() => server.listen({ onUnhandledRequest: "error" }));
afterAll(() => server.close());

async function renderChatAndSend(script, options?) {
  const ai = mockAIStream("/api/ai", script, options);
  server.use(ai);
  const { container } = render(<ChatStream url="/api/ai" />);
  await userEvent.type(screen.getByRole("textbox"), "Hi{Enter}");
  return { ai, answer: () => container.querySelector("[data-role=assistant] [data-part=parts]").textContent };
}

test("plays one step for each next() in manual mode, and records the requests", async () => {
  const { ai, answer } = await renderChatAndSend(
    [{ reasoning: "Hm" }, "One", { tool: "f", args: { a: 1 }, result: "Two" }],
    {
      manual: true,
    },
  );
  ai.next();
  await waitFor(() => expect(answer()).toBe("Thinking…Hm"));
  ai.next(2);
  await userEvent.click(await screen.findByRole("button", { name: "F" }));
  await waitFor(() => expect(answer()).toMatch(/One.*"a": 1.*Two/s));
  expect(ai.requests).toMatchObject([{ input: { messages: [{ role: "user", content: "Hi" }] } }]);
});

test("aborts the script when the user presses Stop, under msw in Node", async () => {
  const { ai, answer } = await renderChatAndSend("word ".repeat(10_000), { delayMs: 5 });
  await waitFor(() => expect(answer()).toContain("word"));
  await userEvent.click(screen.getByRole("button", { name: "Stop" }));
  await waitFor(() => expect(ai.requests[0].signal.aborted).toBe(true));
});

test.each([
  [{ error: "Overloaded" }, "provider"],
  [{ cut: true }, "truncated"],
])("fails at the step %j, and keeps the text before it", async (step, code) => {
  const { answer } = await renderChatAndSend(["Half", { delay: 1 }, " more", step]);
  const alert = await screen.findByRole("alert");
  expect(alert.dataset.code).toBe(code);
  expect(answer()).toBe("Half more");
});
