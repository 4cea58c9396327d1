import { fireEvent, render, screen, waitFor } from "@testing-library/react";
import { Markdown } from "octet-chat/markdown";
import { katex } from "octet-chat/markdown/katex";
import { shiki } from "octet-chat/markdown/shiki";
import { describe, expect, test, vi } from "vitest";

const renderMarkdown = (text: string, props = {}) => render(<Markdown text={text} {...props} />).container;
const getTexts = (container, selector) => [...container.querySelectorAll(selector)].map((node) => node.textContent);

test("renders GFM tables, task lists, strikethrough and autolinks", () => {
  const page = renderMarkdown(
    "|a|\n|-:|\n|1<br>2|\n\n- [x] done\n\n* [ ] loose\n\n* other\n\n~one~ ~~two~~ www.example.com",
  );
  expect(page.querySelector("td[align=right] br")).toBeTruthy();
  expect(getTexts(page, "li")).toEqual(["done", "loose", "other"]);
  expect([...page.querySelectorAll("input")].map((box) => box.checked)).toEqual([true, false]);
  expect(getTexts(page, "del")).toEqual(["two"]);
  expect(page.querySelector("a").href).toBe("http://www.example.com/");
});

test("replaces elements with custom components", () => {
  const components = {
    h2: (props) => <h5 {...props} />,
    codeBlock: ({ code, language }) => <samp title={language}>{code}</samp>,
  };
  expect(getTexts(renderMarkdown("## A\n```js\nb\n```", { components }), "h5, samp[title=js]")).toEqual(["A", "b"]);
});

test.each(["**重点。**后面", "前面**「重点」**后面", "**注意:**这是", "**강조(x)**는"])(
  "renders bold text beside CJK punctuation: %s",
  (text) => {
    expect(getTexts(renderMarkdown(text), "strong")).toEqual([text.split("**")[1]]);
  },
);

describe("untrusted model output", () => {
  test("shows raw HTML as text", () => {
    const text = '<script>alert(1)</script> <img src=x onerror="a()"> <!-- c -->';
    const page = renderMarkdown(text);
    expect(page.textContent).toBe(text);
    expect(page.querySelector("script, img")).toBeNull();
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
  ])("does not link to %j", (href) => {
    const page = renderMarkdown(`[x](${href}) [y][ref] ![z](${href})\n\n[ref]: ${href}`);
    expect(page.textContent).toBe("x y z");
    expect(page.querySelector("a, img, button")).toBeNull();
  });

  test.each([
    "https://other.example/a",
    "//other.example/a",
    "/api/delete",
    "https://cdn.example.com.other.example/a",
    "https://cdn.example.com@other.example/a",
  ])("loads the image %s only after a click", (src) => {
    const page = renderMarkdown(`![x](${src})`, { allowedImageOrigins: ["https://cdn.example.com"] });
    expect(page.querySelector("img")).toBeNull();
    fireEvent.click(screen.getByRole("button"));
    expect(page.querySelector("img").getAttribute("src")).toBe(src);
  });

  test("loads an image from an allowed origin without a click", () => {
    expect(
      renderMarkdown("![x](https://cdn.example.com/a)", {
        allowedImageOrigins: ["https://cdn.example.com/"],
      }).querySelector("img").alt,
    ).toBe("x");
  });

  test.each(["[", "> ", "- ", "*a ", "![a](", "**_", "<a ", "`a``", "\\[", "$a "])(
    "shows 50 KB of %j as text",
    (unit) => {
      const page = renderMarkdown(`${unit.repeat(50_000 / unit.length)}end`, { math: katex });
      expect(page.textContent).toMatch(/end$/);
      expect(page.querySelectorAll("blockquote, ul, em, a").length).toBeLessThan(25);
    },
  );

  test("shows the plain text if a component throws", () => {
    vi.spyOn(console, "error").mockImplementation(() => {});
    expect(renderMarkdown("# Still here", { components: { h1: () => JSON.parse("{") } }).textContent).toBe(
      "# Still here",
    );
  });
});

test("shows a code block's language, and copies its code", async () => {
  const writeText = vi.fn();
  vi.stubGlobal("navigator", { clipboard: { writeText } });
  const code = "line\n".repeat(99).trim();
  expect(getTexts(renderMarkdown(`\`\`\`py title\n${code}\n\`\`\``), "figure > figcaption > *")).toEqual([
    "py",
    "Copy code",
  ]);
  fireEvent.click(screen.getByRole("button"));
  await screen.findByText("Copied");
  expect(writeText).toHaveBeenCalledWith(code);
});

test("renders formulas with all four delimiters, but not prices or code", async () => {
  const plain = "From $5 to $10, $5-$10, US$3 or 4$, $HOME/$USER \\[1\\] `$x$`";
  const page = renderMarkdown(
    `$a*b$ *and* \\(c_1\\) $$d$$\n\\[\ne\n=\n- f\n\\]\n\n${plain}\n\n$\\broken{$ $\\href{https://example.com}{x}$`,
    { math: katex },
  );
  await waitFor(() => expect(getTexts(page, "annotation").slice(0, 4)).toEqual(["a*b", "c_1", "d", "e\n=\n- f"]));
  expect(page.textContent).toContain(plain.replace(/[\\`]/g, ""));
  expect(getTexts(page, "[data-part=math] code")).toEqual(["\\broken{"]);
  expect(page.querySelector("[href]")).toBeNull();
});

test("carries highlighting state across lines, and keeps the nodes of finished lines", async () => {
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
  expect(renderMarkdown("```constructor\nx\n```", { highlight: shiki }).querySelector("code").textContent).toBe("x");
});

test.each([
  ["$$\nx = \\$5\n$$", ["x = \\$5"]],
  ["So $$\\text{cost} = \\$5$$.", ["\\text{cost} = \\$5"]],
  ["Eq:\n$$\\begin{a}\nb\n+ c\n\\end{a}$$", ["\\begin{a}\nb\n+ c\n\\end{a}"]],
  ["$3 + ab$", ["3 + ab"]],
  ["|a|b|\n|-|-|\n| $|x|$ | $P(A|B)$ |\n|5$|6$|", ["|x|", "P(A|B)"]],
  ["Cheap ($$) or pricey ($$$). Cost $$ or $$$", []],
])("finds the formulas in %j", (text, formulas) => {
  expect(getTexts(renderMarkdown(text, { math: { Formula: ({ source }) => <var>{source}</var> } }), "var")).toEqual(
    formulas,
  );
});

test("writes blackboard and bold letters as Unicode symbols, which Chromium can show", async () => {
  const page = renderMarkdown("$\\mathbb{RA}\\mathbf{x1}$", { math: katex });
  await waitFor(() => expect(page.querySelector("mrow").textContent).toBe("ℝ𝔸𝐱𝟏"));
});

test("ends a bare URL at CJK punctuation", () => {
  expect(getTexts(renderMarkdown("请看https://example.com/中文，然后继续。"), "a")).toEqual([
    "https://example.com/中文",
  ]);
});

test("shows a table with too many columns as text", () => {
  expect(
    renderMarkdown(`${"|a".repeat(300)}|\n${"|-".repeat(300)}|\n${"x\n".repeat(24_000)}`).querySelector("table"),
  ).toBeNull();
});

test("leaves a very long line plain, and highlights the next one", async () => {
  const long = "const a = 1; ".repeat(100).trim();
  renderMarkdown(`\`\`\`js\n${long}\nlet b;\n\`\`\``, { highlight: shiki });
  await waitFor(() => expect(screen.getByText("let").style.color).toContain("keyword"));
  expect(document.querySelector("[data-chunk]").firstChild).toMatchObject({ nodeName: "#text", data: long });
});

test("numbers footnotes by first mention, and links to them within the same text", () => {
  const text = "Bees[^why] dance[^how], not [^a-z].\n\n[^how]: In *eights*.\n[^why]: To point.";
  const first = renderMarkdown(text);
  const second = renderMarkdown(text);
  expect(getTexts(first, "p")[0]).toBe("Bees1 dance2, not [^a-z].");
  expect([...first.querySelectorAll("[data-part=footnotes] li")].map(({ value }) => value)).toEqual([2, 1]);
  fireEvent.click(second.querySelector("sup a"));
  expect(document.activeElement.textContent).toBe("To point.");
  expect(second.contains(document.activeElement)).toBe(true);
  expect(location.hash).toBe("");
});

test("shows the kind of an alert as its title", () => {
  const page = renderMarkdown("> [!WARNING]\n> It **erases**.\n\n> [!OTHER]", {
    labels: { alert: (kind) => `A ${kind}` },
  });
  expect(getTexts(page, "[data-part=alert][data-kind=warning] p")).toEqual(["A warning", "It erases."]);
  expect(getTexts(page, "blockquote")[1]).toBe("[!OTHER]");
});

test("links a number in brackets to its source, unless it is an array index or has no source", () => {
  const sources = [
    { url: "https://a.example/", title: "Tea" },
    { url: "https://b.example/" },
    { url: "javascript:a()" },
  ];
  const text = "Tea [1][2] has caffeine[1]. So [1, 2] 茶[2], but a[1], grid[1][2] is `[1]` [3] [4] [0] [1](/x)";
  const page = renderMarkdown(text, { sources });
  expect([...page.querySelectorAll("[data-part=citation]")].map(({ title }) => title)).toEqual([
    "Tea",
    "b.example",
    "Tea",
    "Tea",
    "b.example",
    "b.example",
  ]);
  expect(page.textContent).toBe(text.replaceAll("`", "").replace("[1](/x)", "1"));
  expect(renderMarkdown(text).querySelector("[data-part=citation]")).toBeNull();
});

test("copies a table for a spreadsheet, with formulas escaped", async () => {
  const writeText = vi.fn();
  vi.stubGlobal("navigator", { clipboard: { writeText } });
  renderMarkdown('| **a** | b |\n|-|-|\n| =1+1 | -2.5 |\n| `@x` | say "hi"<br>twice |\n| -1+2 | +cmd |');
  fireEvent.click(screen.getByRole("button", { name: "Copy table" }));
  await screen.findByText("Copied");
  expect(writeText).toHaveBeenCalledWith(`a\tb\n'=1+1\t-2.5\n'@x\t"say ""hi"" twice"\n'-1+2\t'+cmd`);
});

test("puts no wrapper elements inside a long list", () => {
  const list = renderMarkdown("1. a\n".repeat(300)).querySelector("ol");
  expect(list.childElementCount).toBe(300);
  expect(list.querySelectorAll(":scope > li").length).toBe(300);
});

test("renders a streaming formula as far as it has arrived, and never shows its TeX", async () => {
  const source = String.raw`\[ \frac{a}{\sqrt{b + c}} + \left( d \right) \]`;
  const { container, rerender } = render(<Markdown text="$x$" math={katex} />);
  await waitFor(() => expect(container.querySelector("math")).toBeTruthy());
  const seen = [];
  for (let end = 1; end < source.length; end++) {
    rerender(<Markdown text={source.slice(0, end)} math={katex} streaming />);
    seen.push(
      container.querySelector("code")
        ? "TeX"
        : (container.querySelector("math > semantics > :first-child")?.textContent ?? ""),
    );
  }
  expect([...new Set(seen)]).toEqual(expect.arrayContaining(["", "ab", "ab+c", "ab+c+(d)"]));
  expect(seen).not.toContain("TeX");
  expect(seen.slice(seen.indexOf("ab"))).not.toContain("");
});
