import { readFileSync } from "node:fs";
import { HtmlRenderer, Parser } from "commonmark";
import spec from "commonmark-spec";
import fc from "fast-check";
import { Markdown } from "octet-chat/markdown";
import { renderToStaticMarkup } from "react-dom/server";
import { expect, test } from "vitest";

const BLOCK = /^(p|li|ul|ol|blockquote|h\d|hr|pre|body)$/;

/** Serialises tags, text and meaningful attributes, without the wrappers and captions that `Markdown` adds. */
function serializeNode(node): string {
  if (node.nodeType === 3) return node.data;
  const tag = node.localName;
  if (tag === "figcaption" || !tag) return "";
  if (tag === "pre")
    return `\0<pre ${node.firstChild.className}>${JSON.stringify(node.textContent.replace(/\n$/, ""))}\0`;
  const inner = [...node.childNodes].map(serializeNode).join("");
  if (/^(div|span|figure)$/.test(tag)) return inner;
  const href = decodeURIComponent((node.getAttribute("href") ?? "").replace(/%(?![\da-f]{2})/gi, "%25"));
  const edge = BLOCK.test(tag) || tag === "br" ? "\0" : "";
  return `${edge}<${tag} ${href} ${node.title} ${node.getAttribute("start")}>${edge}${inner}${edge}</${tag}>${edge}`;
}

const getStructure = (html: string) =>
  serializeNode(new DOMParser().parseFromString(`<body>${html}`, "text/html").body).replace(/[ \n]*\0[ \n\0]*/g, "");

// The numbers of the spec's examples that differ, by the rule in docs/markdown.md that causes the difference.
const DEPARTURES = {
  "A rule, not a heading": [95],
  "A speaker's line": [203, 204],
  "Too little indent": [297],
  "Stars that multiply": [355, 356, 429],
  "Names in angle brackets": [596, 598, 599, 601],
  "Bare addresses": [602, 606, 608, 611, 612],
};

test("matches the 558 CommonMark examples without raw HTML or images, except for the documented departures", () => {
  const hasRawHTML = ({ markdown, html }) => markdown.match(/<[/!?a-z][^\s>]*/gi)?.some((tag) => html.includes(tag));
  const examples = spec.tests
    .map((example) => ({
      ...example,
      markdown: example.markdown.replaceAll("→", "\t"),
      html: example.html.replaceAll("→", "\t"),
    }))
    .filter((example) => !hasRawHTML(example) && !example.html.includes("<img"));
  const wrong = examples.filter(
    ({ markdown, html }) => getStructure(renderToStaticMarkup(<Markdown text={markdown} />)) !== getStructure(html),
  );
  expect(examples.length).toBe(558);
  expect(wrong.map(({ number }) => number)).toEqual(Object.values(DEPARTURES).flat());
  for (const name of Object.keys(DEPARTURES)) expect(readFileSync("docs/markdown.md", "utf8")).toContain(`| ${name} `);
});

const RUNS = { seed: 16, numRuns: Number(process.env.RUNS ?? 1500) };
const renderReference = (text: string) => new HtmlRenderer().render(new Parser().parse(text));
const renderMarkdown = (text: string, props = {}) => renderToStaticMarkup(<Markdown text={text} {...props} />);

test("gives random text the same structure as commonmark.js where no departure applies", () => {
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
      // Dashes directly under text are a documented departure, so a blank line is put before them.
      const text = lines.join("\n").replaceAll("\n-\n", "\n\n-\n");
      expect(getStructure(renderMarkdown(text))).toBe(getStructure(renderReference(text)));
    }),
    RUNS,
  );
});

test("never throws on random text, and shows every word that commonmark.js shows", () => {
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
  const findWords = (html) => new DOMParser().parseFromString(html, "text/html").body.textContent.match(/W\d+W/g) ?? [];
  fc.assert(
    fc.property(
      fc.array(fc.constantFrom(...marks), { maxLength: 40, size: "max" }),
      fc.constantFrom(undefined, math),
      (pieces, formulas) => {
        const text = pieces.map((piece, index) => (piece === "W" ? `W${index}W` : piece)).join("");
        renderMarkdown(text, { streaming: true, math: formulas });
        const html = renderMarkdown(text, { math: formulas });
        // A fence's first line and a footnote's label are syntax, and the two parsers may see them in different places.
        // commonmark.js also rejects a tab before a link destination, although the spec allows it.
        const marked = text.match(/(?:```|~~~).*|\[\^[^\s\]]*|\]:\s*\t.*/g)?.join() ?? "";
        expect(
          findWords(renderReference(text)).filter((word) => !html.includes(word) && !marked.includes(word)),
        ).toEqual([]);
      },
    ),
    RUNS,
  );
});
