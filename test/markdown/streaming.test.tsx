import { render } from "@testing-library/react";
import spec from "commonmark-spec";
import fc from "fast-check";
import { Markdown } from "octet-chat/markdown";
import { expect, test } from "vitest";
import { describeWithAnswers, realAnswers } from "../support/answers.ts";

const math = { Formula: ({ source }) => <var>{source}</var> };
const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");
const FENCE = (count) => `\`\`\`js\n${lines(count, (n) => (n % 7 ? `let x${n};` : ""))}\n\`\`\``;
const TABLE = (count) => `| a | b |\n|--|--:|\n${lines(count, (n) => `| ${n} | **x** |`)}`;
const LIST = (count) => lines(count, (n) => `${n + 1}. item *${n}*`);
const PROSE = (count) => lines(count, (n) => `Paragraph **${n}** goes here.\n`);

/** Yields the text as it grows by deltas of the given sizes, which repeat. */
function* prefixes(text: string, sizes: number[]) {
  let end = 0;
  for (let index = 0; end < text.length; index++) {
    end += sizes[index % sizes.length];
    yield text.slice(0, end);
  }
}

/** Serialises a node with its attributes sorted, because an update adds an attribute at the end. */
const serialize = (node) =>
  node.nodeType === 3
    ? node.data
    : `<${node.localName} ${[...node.attributes]
        .map(({ name, value }) => `${name}=${value}`)
        .sort()
        .join(" ")}>${[...node.childNodes].map(serialize).join("")}</>`;

test("ends with the same DOM as a text rendered at once, however the text is split", () => {
  const piece = fc.oneof(
    fc.constantFrom(...spec.tests.map(({ markdown }) => markdown.replaceAll("→", "\t"))),
    fc.constantFrom(
      "- a",
      "- [x] b",
      "  - c",
      "1. d",
      "    e",
      "> f",
      "---",
      "===",
      "```",
      "~~~",
      "# g",
      "h | i",
      "--|--",
      "[late]",
      "[late]: /url",
      '"title"',
      "$$",
      "\\[",
      "\\]",
      "x^2 $$",
      "- - -",
      "text",
      "• j",
      "| k | l |",
      "```md",
      "> [!TIP]",
      "\t- m",
      "",
      "*",
      "2",
    ),
    fc.constantFrom(
      FENCE(90),
      FENCE(41),
      TABLE(9),
      LIST(9),
      lines(8, () => "- z"),
      lines(7, () => "- z\n"),
    ),
  );
  const text = fc
    .array(fc.tuple(piece, fc.constantFrom("\n", "\n", "\n\n", "\r\n", "")), { maxLength: 10 })
    .map((pieces) => pieces.flat().join(""));
  fc.assert(
    fc.property(
      text,
      fc.array(fc.integer({ min: 1, max: 30 }), { minLength: 1 }),
      fc.constantFrom(undefined, math),
      (whole, sizes, formulas) => {
        const streamed = render(<Markdown text="" />);
        for (const prefix of prefixes(whole, sizes))
          streamed.rerender(<Markdown text={prefix} math={formulas} streaming />);
        streamed.rerender(<Markdown text={whole} math={formulas} />);
        const atOnce = render(<Markdown text={whole} math={formulas} />);
        const actual = serialize(streamed.container);
        const expected = serialize(atOnce.container);
        streamed.unmount();
        atOnce.unmount();
        expect(actual).toBe(expected);
      },
    ),
    { seed: 5, numRuns: Number(process.env.RUNS ?? 300) },
  );
}, 600_000);

test.each([
  "Some **bold** and *soft* and ***both*** and ~~gone~~ and __under__ words",
  "Call `a*b` or ``x`y`` then **run `it` now**.",
  "See [the **docs**](https://example.com/a_(b)) and <https://example.com> now",
  "Intro\n\n| a | b |\n| :-- | --: |\n| **1** | `2` |\n| 3<br>4 | 5 &amp; 6 |\n\nEnd",
  "Title\n- one\n- [x] two\n  1. **three**\n\n## Head\n\n> quote\n\n---\n\n10. ten",
  "snake_case and 2 * 3 and a*b cost $5 or $10, ~5 in arr[0]",
  "Gases:\n• O<sub>2</sub> and λ_max (**)\n\n### 2. Method\n\n> [!NOTE]\n> $12 = 3x$ by $400 ($900 less $500)",
  "这是**「重点」**的内容",
  "*2 cups* and *(optional)* and *🎉 yay*",
  "So $x_1$ and \\(y\\) give\n$$\nz\n$$\nthen",
])("shows only a prefix of the final text while streaming: %j", (text) => {
  const final = render(<Markdown text={text} math={math} />).container.textContent.trim();
  const { container, rerender } = render(<Markdown text="" />);
  for (const prefix of prefixes(text, [1])) {
    rerender(<Markdown text={prefix} math={math} streaming />);
    const shown = container.textContent.trim();
    expect({ prefix, shown }).toEqual({ prefix, shown: final.slice(0, shown.length) });
  }
  expect(container.textContent.trim()).toBe(final);
});

test("shows unclosed bold text as bold, and hides a partial closing fence", () => {
  expect(render(<Markdown text="a **b" streaming />).container.querySelector("strong").textContent).toBe("b");
  expect(render(<Markdown text={"```\nx\n``"} streaming />).container.querySelector("code").textContent).toBe("x");
});

test.each(["The range [0, 1) is", "Set $path to the"])("does not hold back %j", (text) => {
  expect(render(<Markdown text={text} math={math} streaming />).container.textContent).toBe(text);
});

test("keeps DOM nodes when a fence closes and the stream ends", () => {
  const { container, rerender } = render(<Markdown text={"Hi **there**\n\n```js\nx"} streaming />);
  const nodes = () => [
    container.querySelector("p").firstChild,
    container.querySelector("strong"),
    container.querySelector("[data-chunk]").firstChild,
  ];
  const before = nodes();
  rerender(<Markdown text={`Hi **there**\n\n\`\`\`js\nx = 1\n\`\`\`\n\n${PROSE(40)}`} />);
  const [text, bold, code] = nodes();
  expect(text).toBe(before[0]);
  expect(bold).toBe(before[1]);
  expect(code).toBe(before[2]);
});

/** Nests generated Markdown in a container, given the prefix of its first line and of the other lines. */
const inside = (first: string, rest: string, make) => (count) => first + make(count).replaceAll("\n", `\n${rest}`);

test.each([
  FENCE,
  TABLE,
  LIST,
  PROSE,
  inside("- ", "  ", LIST),
  inside("> 1. ", ">    ", FENCE),
  inside("> ", "> ", PROSE),
  inside("- > ", "  > ", TABLE),
])("renders a bounded number of elements for each update: %$", (make) => {
  let renders = 0;
  const counting = (Tag) => (props) => {
    renders++;
    return <Tag {...props} />;
  };
  const components = Object.fromEntries(["p", "li", "td", "strong", "em"].map((tag) => [tag, counting(tag)]));
  const { rerender } = render(<Markdown text="" />);
  const counts = [];
  for (const prefix of prefixes(make(400), [60])) {
    renders = 0;
    rerender(<Markdown text={prefix} components={components} streaming />);
    counts.push(renders);
  }
  expect(counts.length).toBeGreaterThan(50);
  expect(Math.max(...counts)).toBeLessThan(25);
});

describeWithAnswers(() => {
  test("streams real answers to the same DOM, and rarely changes shown text or stalls", () => {
    let changedAnswers = 0;
    let stalledAnswers = 0;
    const components = { codeBlock: ({ code }) => <pre>{code}</pre> };
    const answers = realAnswers().slice(0, Number(process.env.ANSWER_COUNT ?? 60));
    for (const text of answers) {
      const { container, rerender, unmount } = render(<Markdown text="" />);
      let previous = "";
      let hasChanged = false;
      let hasStalled = false;
      for (const prefix of prefixes(text, [7, 13])) {
        rerender(<Markdown text={prefix} math={math} components={components} streaming />);
        const shown = container.textContent.replace(/\s/g, "");
        if (!shown.startsWith(previous)) hasChanged = true;
        // A jump of 40 characters more than the largest delta means that text was held back for too long.
        if (shown.length - previous.length > 13 + 40) hasStalled = true;
        previous = shown;
      }
      rerender(<Markdown text={text} math={math} components={components} />);
      const atOnce = render(<Markdown text={text} math={math} components={components} />);
      expect(serialize(container)).toBe(serialize(atOnce.container));
      if (hasChanged) changedAnswers++;
      if (hasStalled) stalledAnswers++;
      unmount();
      atOnce.unmount();
    }
    expect(changedAnswers / answers.length).toBeLessThan(0.1);
    expect(stalledAnswers / answers.length).toBeLessThan(0.04);
  });
});
