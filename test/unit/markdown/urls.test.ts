import { expect, test } from "vitest";
import { getHost, getLinkProps } from "../../../src/markdown/urls.ts";

test.each([
  ["https://a.example:8/b", "a.example:8"],
  ["\\\\a.example", "a.example"],
  ["/b", ""],
  ["https://", ""],
])("finds the host of %j", (address, host) => {
  expect(getHost(address)).toBe(host);
});

test("opens only a link with a host in a new tab", () => {
  expect(getLinkProps("https://a.example")).toEqual({
    href: "https://a.example",
    target: "_blank",
    rel: "noopener noreferrer",
  });
  expect(getLinkProps("/a")).toEqual({ href: "/a" });
});

test.each(["java\tscript:a()", "data:text/html,a", "https://"])("refuses to link to %j", (href) => {
  expect(getLinkProps(href)).toBeUndefined();
});
