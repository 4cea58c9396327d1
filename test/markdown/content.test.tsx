import { fireEvent, render, screen, waitFor } from "@testing-library/react";
import { Markdown } from "octet-chat/markdown";
import { katex } from "octet-chat/markdown/katex";
import { shiki } from "octet-chat/markdown/shiki";
import { describe, expect, test, vi } from "vitest";

const show = (text: string, props = {}) => render(<Markdown text={text} {...props} />).container;
const textsOf = (container, selector) => [...container.querySelectorAll(selector)].map((node) => node.textContent);

test("GFM: tables, tasks in tight and loose lists, two tildes, autolinks", () => {
  const page = show("|a|\n|-:|\n|1<br>2|\n\n- [x] done\n\n* [ ] loose\n\n* other\n\n~one~ ~~two~~ www.example.com");
  expect(page.querySelector("td[align=right] br")).toBeTruthy();
  expect(textsOf(page, "li")).toEqual(["done", "loose", "other"]);
  expect([...page.querySelectorAll("input")].map((box) => box.checked)).toEqual([true, false]);
  expect([textsOf(page, "del"), page.querySelector("a").href]).toEqual([["two"], "http://www.example.com/"]);
});

test("elements can be replaced", () => {
  const components = {
    h2: (props) => <h5 {...props} />,
    codeBlock: ({ code, language }) => <samp title={language}>{code}</samp>,
  };
  expect(textsOf(show("## A\n```js\nb\n```", { components }), "h5, samp[title=js]")).toEqual(["A", "b"]);
});

test.each(["**重点。**后面", "前面**「重点」**后面", "**注意:**这是", "**강조(x)**는"])(
  "bold works beside CJK punctuation: %s",
  (text) => {
    expect(textsOf(show(text), "strong")).toEqual([text.split("**")[1]]);
  },
);

describe("what a model writes stays text", () => {
  test("raw HTML", () => {
    const text = '<script>alert(1)</script> <img src=x onerror="a()"> <!-- c -->';
    const page = show(text);
    expect([page.textContent, page.querySelector("script, img")]).toEqual([text, null]);
  });

  test.each([
    "javascript:a()",
    "JaVaScRiPt:a()",
    "java&#9;script:a()",
    "<\u0001javascript:a()>",
    "javascript&colon;a()",
    "data:text/html,x",
    "vbscript:x",
    "file:///x",
  ])("no link to %j", (href) => {
    const page = show(`[x](${href}) [y][ref] ![z](${href})\n\n[ref]: ${href}`);
    expect([page.textContent, page.querySelector("a, img, button")]).toEqual(["x y z", null]);
  });

  test.each([
    "https://other.example/a",
    "//other.example/a",
    "/api/delete",
    "https://cdn.example.com.other.example/a",
    "https://cdn.example.com@other.example/a",
  ])("the image %s waits for a click", (src) => {
    const page = show(`![x](${src})`, { allowedImageOrigins: ["https://cdn.example.com"] });
    expect(page.querySelector("img")).toBeNull();
    fireEvent.click(screen.getByRole("button"));
    expect(page.querySelector("img").getAttribute("src")).toBe(src);
  });

  test("an image from an allowed origin loads", () => {
    expect(
      show("![x](https://cdn.example.com/a)", { allowedImageOrigins: ["https://cdn.example.com/"] }).querySelector(
        "img",
      ).alt,
    ).toBe("x");
  });

  test.each(["[", "> ", "- ", "*a ", "![a](", "**_", "<a ", "`a``", "\\[", "$a "])(
    "50 KB of %j falls back to text",
    (unit) => {
      const page = show(`${unit.repeat(50_000 / unit.length)}end`, { math: katex });
      expect(page.textContent).toMatch(/end$/);
      expect(page.querySelectorAll("blockquote, ul, em, a").length).toBeLessThan(25);
    },
  );

  test("a component that throws leaves the text", () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    expect(show("# Still here", { components: { h1: () => JSON.parse("{") } }).textContent).toBe("# Still here");
  });
});

test("a code block is a figure with its language, and copies its code", async () => {
  const writeText = vi.fn();
  vi.stubGlobal("navigator", { clipboard: { writeText } });
  const code = "line\n".repeat(99).trim();
  expect(textsOf(show(`\`\`\`py title\n${code}\n\`\`\``), "figure > figcaption > *")).toEqual(["py", "Copy code"]);
  fireEvent.click(screen.getByRole("button"));
  await screen.findByText("Copied");
  expect(writeText).toHaveBeenCalledWith(code);
});

test("all four kinds of maths render, and prices and code do not", async () => {
  const plain = "From $5 to $10, $5-$10, US$3 or 4$, $HOME/$USER \\[1\\] `$x$`";
  const page = show(
    `$a*b$ *and* \\(c_1\\) $$d$$\n\\[\ne\n=\n- f\n\\]\n\n${plain}\n\n$\\broken{$ $\\href{https://example.com}{x}$`,
    { math: katex },
  );
  await waitFor(() => expect(textsOf(page, "annotation").slice(0, 4)).toEqual(["a*b", "c_1", "d", "e\n=\n- f"]));
  expect(page.textContent).toContain(plain.replace(/[\\`]/g, ""));
  expect([textsOf(page, "[data-part=math] code"), page.querySelector("[href]")]).toEqual([["\\broken{"], null]);
});

test("highlighting carries state across lines, and finished lines keep their nodes", async () => {
  const start = `\`\`\`js\nconst a = 1;\n/*\n${"comment\n".repeat(50)}last`;
  const { container, rerender } = render(<Markdown text={start} highlight={shiki} streaming />);
  await waitFor(() => expect(screen.getByText("last").style.color).toContain("comment"));
  const keyword = screen.getByText("const");
  rerender(<Markdown text={`${start} */ let b;\n\`\`\``} highlight={shiki} />);
  // The line keeps the colour that it had, even if the grammar for the rest is still being compiled.
  expect(screen.getByText(/^last/).style.color).toContain("comment");
  expect(container.querySelector("code").textContent).toBe(`${start.slice(6)} */ let b;`);
  await waitFor(() => expect(screen.getByText("let").style.color).toContain("keyword"));
  expect(screen.getByText("const")).toBe(keyword);
  expect(container.querySelector("code").textContent).toBe(`${start.slice(6)} */ let b;`);
  expect(show("```constructor\nx\n```", { highlight: shiki }).querySelector("code").textContent).toBe("x");
});

test.each([
  ["$$\nx = \\$5\n$$", ["x = \\$5"]],
  ["So $$\\text{cost} = \\$5$$.", ["\\text{cost} = \\$5"]],
  ["Eq:\n$$\\begin{a}\nb\n+ c\n\\end{a}$$", ["\\begin{a}\nb\n+ c\n\\end{a}"]],
  ["$3 + ab$", ["3 + ab"]],
  ["|a|b|\n|-|-|\n| $|x|$ | $P(A|B)$ |\n|5$|6$|", ["|x|", "P(A|B)"]],
  ["Cheap ($$) or pricey ($$$). Cost $$ or $$$", []],
])("the formulas of %j", (text, formulas) => {
  expect(textsOf(show(text, { math: { Formula: ({ source }) => <var>{source}</var> } }), "var")).toEqual(formulas);
});

test("blackboard and bold letters are written as Chromium can show them", async () => {
  const page = show("$\\mathbb{RA}\\mathbf{x1}$", { math: katex });
  await waitFor(() => expect(page.querySelector("mrow").textContent).toBe("ℝ𝔸𝐱𝟏"));
});

test("a bare address ends at CJK punctuation", () => {
  expect(textsOf(show("请看https://example.com/中文，然后继续。"), "a")).toEqual(["https://example.com/中文"]);
});

test("a table of absurd width is text", () => {
  expect(show(`${"|a".repeat(300)}|\n${"|-".repeat(300)}|\n${"x\n".repeat(24_000)}`).querySelector("table")).toBeNull();
});

test("an oversized line stays plain, and the next is coloured", async () => {
  const long = "const a = 1; ".repeat(100).trim();
  show(`\`\`\`js\n${long}\nlet b;\n\`\`\``, { highlight: shiki });
  await waitFor(() => expect(screen.getByText("let").style.color).toContain("keyword"));
  expect(document.querySelector("[data-chunk]").firstChild).toMatchObject({ nodeName: "#text", data: long });
});

test("footnotes are numbered as they are mentioned, and each text has its own", () => {
  const text = "Bees[^why] dance[^how], not [^a-z].\n\n[^how]: In *eights*.\n[^why]: To point.";
  const [first, second] = [show(text), show(text)];
  expect([
    textsOf(first, "p")[0],
    [...first.querySelectorAll("[data-part=footnotes] li")].map(({ value }) => value),
  ]).toEqual(["Bees1 dance2, not [^a-z].", [2, 1]]);
  fireEvent.click(second.querySelector("sup a"));
  expect([document.activeElement.textContent, second.contains(document.activeElement), location.hash]).toEqual([
    "To point.",
    true,
    "",
  ]);
});

test("an alert has its kind as its title", () => {
  const page = show("> [!WARNING]\n> It **erases**.\n\n> [!OTHER]", { labels: { alert: (kind) => `A ${kind}` } });
  expect([textsOf(page, "[data-part=alert][data-kind=warning] p"), textsOf(page, "blockquote")[1]]).toEqual([
    ["A warning", "It erases."],
    "[!OTHER]",
  ]);
});

test("a number in brackets is a link to its source, unless it is an index or has none", () => {
  const sources = [
    { url: "https://a.example/", title: "Tea" },
    { url: "https://b.example/" },
    { url: "javascript:a()" },
  ];
  const text = "Tea [1][2] has caffeine[1]. So [1, 2] 茶[2], but a[1], grid[1][2] is `[1]` [3] [4] [0] [1](/x)";
  const page = show(text, { sources });
  expect([...page.querySelectorAll("[data-part=citation]")].map(({ title }) => title)).toEqual([
    "Tea",
    "b.example",
    "Tea",
    "Tea",
    "b.example",
    "b.example",
  ]);
  expect([page.textContent, show(text).querySelector("[data-part=citation]")]).toEqual([
    text.replaceAll("`", "").replace("[1](/x)", "1"),
    null,
  ]);
});

test("a table is copied for a spreadsheet, in which no cell is a formula", async () => {
  const writeText = vi.fn();
  vi.stubGlobal("navigator", { clipboard: { writeText } });
  show('| **a** | b |\n|-|-|\n| =1+1 | -2.5 |\n| `@x` | say "hi"<br>twice |\n| -1+2 | +cmd |');
  fireEvent.click(screen.getByRole("button", { name: "Copy table" }));
  await screen.findByText("Copied");
  expect(writeText).toHaveBeenCalledWith(`a\tb\n'=1+1\t-2.5\n'@x\t"say ""hi"" twice"\n'-1+2\t'+cmd`);
});

test("a long list holds only its items", () => {
  const list = show("1. a\n".repeat(300)).querySelector("ol");
  expect([list.childElementCount, list.querySelectorAll(":scope > li").length]).toEqual([300, 300]);
});

test("a formula that grows is typeset as far as it goes, and its TeX never shows", async () => {
  const source = String.raw`\[ \frac{a}{\sqrt{b + c}} + \left( d \right) \]`;
  const { container, rerender } = render(<Markdown text="$x$" math={katex} />);
  await waitFor(() => expect(container.querySelector("math")).toBeTruthy());
  const seen = [];
  for (let at = 1; at < source.length; at++) {
    rerender(<Markdown text={source.slice(0, at)} math={katex} streaming />);
    seen.push(
      container.querySelector("code")
        ? "TeX"
        : (container.querySelector("math > semantics > :first-child")?.textContent ?? ""),
    );
  }
  expect([...new Set(seen)]).toEqual(expect.arrayContaining(["", "ab", "ab+c", "ab+c+(d)"]));
  expect([seen.includes("TeX"), seen.slice(seen.indexOf("ab")).includes("")]).toEqual([false, false]);
});
