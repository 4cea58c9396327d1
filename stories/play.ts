import type { StoryContext } from "@storybook/react-vite";

const LONG_WAIT = { timeout: 30_000 };

/** A play function that sends a message, and waits until `expected` shows. */
export const sends = (text: string, expected: string | RegExp) => async (context: StoryContext) => {
  await context.userEvent.type(await context.canvas.findByRole("textbox"), `${text}{Enter}`);
  await shows(expected)(context);
};

/** A play function that clicks a button, and waits until `expected` shows. */
export const clicks = (name: string | RegExp, expected: string | RegExp) => async (context: StoryContext) => {
  await context.userEvent.click(await context.canvas.findByRole("button", { name }, LONG_WAIT));
  await shows(expected)(context);
};

/** A play function that waits until `expected` shows. */
export const shows = (expected: string | RegExp) => async (context: StoryContext) => {
  await context.canvas.findAllByText(expected, {}, LONG_WAIT);
};
