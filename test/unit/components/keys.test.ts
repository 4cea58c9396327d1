import { expect, test, vi } from "vitest";
import { isSubmitKey } from "../../../src/components/keys.ts";

const enter = (more = {}) => ({ key: "Enter", ctrlKey: false, metaKey: false, nativeEvent: {}, ...more });

test.each([
  ["Enter", enter(), true],
  ["Shift+Enter", enter({ shiftKey: true }), false],
  ["another key", enter({ key: "a" }), false],
  ["Enter during a composition", enter({ nativeEvent: { isComposing: true } }), false],
  ["the Enter that ends a composition in Safari", enter({ nativeEvent: { keyCode: 229 } }), false],
])("with a keyboard, decides on %s", (_, event, expected) => {
  expect(isSubmitKey(event, "enter-unless-touch")).toBe(expected);
});

test("on a touch screen, enter-unless-touch submits only with Ctrl or Cmd", () => {
  vi.stubGlobal("matchMedia", () => ({ matches: true }));
  expect(isSubmitKey(enter(), "enter")).toBe(true);
  expect(isSubmitKey(enter(), "enter-unless-touch")).toBe(false);
  expect(isSubmitKey(enter({ ctrlKey: true }), "enter-unless-touch")).toBe(true);
  expect(isSubmitKey(enter({ metaKey: true }), "enter-unless-touch")).toBe(true);
});
