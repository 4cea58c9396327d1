import { render, screen, waitFor } from "@testing-library/react";
import userEvent from "@testing-library/user-event";
import { setupServer } from "msw/node";
import { ChatStream } from "octet-chat/react";
import { mockAIStream } from "octet-chat/testing";
import { afterAll, beforeAll, expect, test } from "vitest";

const server = setupServer();
beforeAll(() => server.listen({ onUnhandledRequest: "error" }));
afterAll(() => server.close());

async function chatWith(script, options?) {
  const ai = mockAIStream("/api/ai", script, options);
  server.use(ai);
  const { container } = render(<ChatStream url="/api/ai" />);
  await userEvent.type(screen.getByRole("textbox"), "Hi{Enter}");
  return { ai, answer: () => container.querySelector("[data-role=assistant] [data-part=parts]").textContent };
}

test("a script is stepped by hand, and its requests are kept", async () => {
  const { ai, answer } = await chatWith([{ reasoning: "Hm" }, "One", { tool: "f", args: { a: 1 }, result: "Two" }], {
    manual: true,
  });
  ai.next();
  await waitFor(() => expect(answer()).toBe("Thinking…Hm"));
  ai.next(2);
  await userEvent.click(await screen.findByRole("button", { name: "F" }));
  await waitFor(() => expect(answer()).toMatch(/One.*"a": 1.*Two/s));
  expect(ai.requests).toMatchObject([{ input: { messages: [{ role: "user", content: "Hi" }] } }]);
});

test("Stop aborts the mock under msw in Node", async () => {
  const { ai, answer } = await chatWith("word ".repeat(10_000), { delayMs: 5 });
  await waitFor(() => expect(answer()).toContain("word"));
  await userEvent.click(screen.getByRole("button", { name: "Stop" }));
  await waitFor(() => expect(ai.requests[0].signal.aborted).toBe(true));
});

test.each([
  [{ error: "Overloaded" }, "provider"],
  [{ cut: true }, "truncated"],
])("%j fails after the text before it", async (step, code) => {
  const { answer } = await chatWith(["Half", { delay: 1 }, " more", step]);
  expect([(await screen.findByRole("alert")).dataset.code, answer()]).toEqual([code, "Half more"]);
});
