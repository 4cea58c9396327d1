import type { Preview } from "@storybook/react-vite";
import axe from "axe-core";
import { mswLoader } from "msw-storybook-addon/csf3";
import "octet-chat/styles.css";
import { mockAIStream } from "octet-chat/testing";
import { expect } from "storybook/test";
import { ANSWER } from "../stories/fixtures.ts";

export default {
  loaders: [mswLoader()],
  args: { speed: import.meta.env.MODE === "test" ? 1000 : 40 },
  argTypes: { speed: { description: "Deltas a second", control: { type: "range", min: 5, max: 1000, step: 5 } } },
  globalTypes: { theme: { toolbar: { icon: "mirror", items: ["light", "dark"], dynamicTitle: true } } },
  initialGlobals: { theme: "light" },
  parameters: {
    layout: "fullscreen",
    a11y: { test: "error" },
    options: { storySort: { order: ["Introduction", "ChatStream", "Adding to ChatStream"] } },
  },
  decorators: [
    (Story, { globals }) => (
      <main style={{ colorScheme: globals.theme, background: "Canvas", color: "CanvasText", minHeight: "100dvh" }}>
        <style>{"main > .octet-parts { padding: 1rem; max-width: 46rem }"}</style>
        <Story />
      </main>
    ),
  ],
  beforeEach({ msw, args, parameters }) {
    msw.use(mockAIStream("/api/ai", parameters.script ?? ANSWER, { delayMs: 1000 / args.speed }));
  },
  // The a11y addon checks the theme that is showing. A test run checks the dark one too.
  async afterEach({ canvasElement }) {
    if (import.meta.env.MODE !== "test") return;
    const main = canvasElement.querySelector("main")!;
    main.style.colorScheme = "dark";
    // For the chat to notice.
    await new Promise((resolve) => setTimeout(resolve, 50));
    const { violations } = await axe.run(main);
    main.style.colorScheme = "light";
    await expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0]!.html}`)).toEqual([]);
  },
} satisfies Preview;
