import { expect, test, vi } from "vitest";
import { mergeProps } from "../../../src/components/merge-props.ts";

test("lets an override replace a prop, unless it is undefined", () => {
  const merged = mergeProps({ role: "alert", dir: "auto", title: "a" }, { role: "note", dir: undefined, title: null });
  expect(merged).toEqual({ role: "note", dir: "auto", title: null });
});

test("combines classes and styles", () => {
  const merged = mergeProps({ className: "a", style: { top: 1, left: 1 } }, { className: "b", style: { top: 2 } });
  expect(merged).toEqual({ className: "a b", style: { top: 2, left: 1 } });
});

test("runs the app's handler before the part's", () => {
  const calls = [];
  const { onClick } = mergeProps({ onClick: () => calls.push("part") }, { onClick: () => calls.push("app") });
  onClick(new Event("click"));
  expect(calls).toEqual(["app", "part"]);
});

test("skips the part's handler after preventDefault", () => {
  const partHandler = vi.fn();
  const { onClick } = mergeProps({ onClick: partHandler }, { onClick: (event) => event.preventDefault() });
  onClick(new Event("click", { cancelable: true }));
  expect(partHandler).not.toHaveBeenCalled();
});
