import spec from "commonmark-spec";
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

test("at least 97% of the CommonMark examples without raw HTML or images have the right structure and text", () => {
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
  if (process.env.SHOW)
    console.log(
      examples.length,
      wrong.map(({ number, markdown }) => `${number} ${JSON.stringify(markdown)}`),
    );
  expect(examples.length).toBeGreaterThan(540);
  expect(wrong.length / examples.length, `wrong: ${wrong.map(({ number }) => number).join()}`).toBeLessThan(0.03);
});
