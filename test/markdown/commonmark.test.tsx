import { readFileSync } from "node:fs";
import { HtmlRenderer, Parser } from "commonmark";
import spec from "commonmark-spec";
import fc from "fast-check";
import { Markdown } from "octet-chat/markdown";
import { renderToStaticMarkup } from "react-dom/server";
import { expect, test } from "vitest";

const BLOCK = /^(p|li|ul|ol|blockquote|h\d|hr|pre|body)$/;

/** Tags, text, and the attributes that carry meaning. Our wrappers and captions are left out. */
function shape(node): string {
  if (node.nodeType === 3) return node.data;
  const tag = node.localName;
  if (tag === "figcaption" || !tag) return "";
  if (tag === "pre")
    return `\0<pre ${node.firstChild.className}>${JSON.stringify(node.textContent.replace(/\n$/, ""))}\0`;
  const inner = [...node.childNodes].map(shape).join("");
  if (/^(div|span|figure)$/.test(tag)) return inner;
  const href = decodeURIComponent((node.getAttribute("href") ?? "").replace(/%(?![\da-f]{2})/gi, "%25"));
  const edge = BLOCK.test(tag) || tag === "br" ? "\0" : "";
  return `${edge}<${tag} ${href} ${node.title} ${node.getAttribute("start")}>${edge}${inner}${edge}</${tag}>${edge}`;
}

const shapeOf = (html: string) =>
  shape(new DOMParser().parseFromString(`<body>${html}`, "text/html").body).replace(/[ \n]*\0[ \n\0]*/g, "");

// Each is a rule that docs/markdown.md names.
const DEPARTURES = {
  "A rule, not a heading": [95],
  "A speaker's line": [203, 204],
  "Too little indent": [297],
  "Stars that multiply": [355, 356, 429],
  "Names in angle brackets": [596, 598, 599, 601],
  "Bare addresses": [602, 606, 608, 611, 612],
};

test("of the 558 CommonMark examples without raw HTML or images, only the named departures differ", () => {
  const hasRawHTML = ({ markdown, html }) => markdown.match(/<[/!?a-z][^\s>]*/gi)?.some((tag) => html.includes(tag));
  const examples = spec.tests
    .map((example) => ({
      ...example,
      markdown: example.markdown.replaceAll("→", "\t"),
      html: example.html.replaceAll("→", "\t"),
    }))
    .filter((example) => !hasRawHTML(example) && !example.html.includes("<img"));
  const wrong = examples.filter(
    ({ markdown, html }) => shapeOf(renderToStaticMarkup(<Markdown text={markdown} />)) !== shapeOf(html),
  );
  expect([examples.length, wrong.map(({ number }) => number)]).toEqual([558, Object.values(DEPARTURES).flat()]);
  for (const name of Object.keys(DEPARTURES)) expect(readFileSync("docs/markdown.md", "utf8")).toContain(`| ${name} `);
});

const RUNS = { seed: 16, numRuns: Number(process.env.RUNS ?? 1500) };
const referenceOf = (text: string) => new HtmlRenderer().render(new Parser().parse(text));
const oursOf = (text: string, props = {}) => renderToStaticMarkup(<Markdown text={text} {...props} />);

test("random text that no departure touches has the structure that commonmark.js gives it", () => {
  const inline = fc.constantFrom(
    "a",
    "*b*",
    "**c",
    "d**",
    " *e",
    "_f_",
    "`g",
    "[h](/i)",
    "[j",
    "k](/l 'm')",
    "\\*",
    "&amp;",
    "***n***",
    "o\\",
    "[p]",
  );
  const words = fc.array(inline, { minLength: 1, maxLength: 4 }).map((all) => all.join(" "));
  const line = fc.oneof(
    fc
      .tuple(fc.constantFrom("", "", "> ", "- ", "+ ", "  ", "  - ", "> - ", "- > ", "# ", "> > "), words)
      .map((parts) => parts.join("")),
    fc.constantFrom("", "", ">", "***", "===", "-\n", "~~~\nq\n~~~", "\n[p]: /r\n"),
  );
  fc.assert(
    fc.property(fc.array(line, { maxLength: 8 }), (lines) => {
      // Dashes under text have a rule of their own.
      const text = lines.join("\n").replaceAll("\n-\n", "\n\n-\n");
      expect(shapeOf(oursOf(text))).toBe(shapeOf(referenceOf(text)));
    }),
    RUNS,
  );
});

test("no random text throws, or loses a word that commonmark.js shows", () => {
  const marks = [
    ..."\n\n\n   \t*_`~[]()>#-+|\\$!:=^.&•".split(""),
    "1. ",
    "```",
    "**",
    "$$",
    "\\[",
    "\\]",
    "|-|",
    "    ",
    "[^",
    "]: ",
    "W",
    "W",
    "W",
    "W",
  ];
  const math = { Formula: ({ source }) => source };
  const wordsIn = (html) => new DOMParser().parseFromString(html, "text/html").body.textContent.match(/W\d+W/g) ?? [];
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...marks), { maxLength: 40, size: "max" }),
      fc.constantFrom(undefined, math),
      (pieces, formulas) => {
        const text = pieces.map((piece, index) => (piece === "W" ? `W${index}W` : piece)).join("");
        oursOf(text, { streaming: true, math: formulas });
        const ours = oursOf(text, { math: formulas });
        // A fence's first line and a footnote's label are marks, and the two parsers may see them in different places.
        // The reference also takes no tab before an address, though the spec does.
        const marked = text.match(/(?:```|~~~).*|\[\^[^\s\]]*|\]:\s*\t.*/g)?.join() ?? "";
        expect(wordsIn(referenceOf(text)).filter((word) => !ours.includes(word) && !marked.includes(word))).toEqual([]);
      },
    ),
    RUNS,
  );
});
