import { readFileSync } from "node:fs";
import { render } from "@testing-library/react";
import { Markdown } from "octet-chat/markdown";
import { expect, test } from "vitest";

const props = {
  math: { Formula: ({ source }) => <var>{source}</var> },
  components: { codeBlock: ({ code }) => <pre>{code}</pre> },
};

/** Renders `text` to HTML without attributes, buttons or wrapper elements. */
const getStructure = (text: string) =>
  render(<Markdown text={text} {...props} />)
    .container.innerHTML.replace(/<button.*?<\/button>|<\/?(div|table|thead|tbody)\b[^>]*>/g, "")
    .replace(/<(\w+) [^>]*>/g, "<$1>");

// Each departure from CommonMark has a text that it changes, and a similar text that it must not change.
test.each([
  [
    "Other bullets",
    ["• a\n\u2003– b\n• c", "<ul><li>a<ul><li>b</li></ul></li><li>c</li></ul>"],
    ["– Yes, she said.", "<p>– Yes, she said.</p>"],
  ],
  [
    "Too little indent",
    ["1. a\n  - b\n2. c", "<ol><li>a<ul><li>b</li></ul></li><li>c</li></ol>"],
    ["1. a\n  2. b", "<ol><li>a</li><li>b</li></ol>"],
  ],
  [
    "Too much indent",
    ["# a\n\t* b\n\t* c", "<h1>a</h1><ul><li>b</li><li>c</li></ul>"],
    ["a\n\n    -b", "<p>a</p><pre>-b</pre>"],
  ],
  [
    "The next number",
    ["1. a\n\nb\n2. c", "<ol><li>a</li></ol><p>b</p><ol><li>c</li></ol>"],
    ["It was\n1984. Then", "<p>It was\n1984. Then</p>"],
  ],
  ["A rule, not a heading", ["The end.\n---", "<p>The end.</p><hr>"], ["Title\n---", "<h2>Title</h2>"]],
  ["A drawn rule", ["a\n─────\nb", "<p>a</p><hr><p>b</p>"], ["─── a", "<p>─── a</p>"]],
  [
    "Fences in fences",
    ["```md\n```sh\na\n```\n```\nb", "<pre>```sh\na\n```</pre><p>b</p>"],
    ["```js\n```sh\n```\nb", "<pre>```sh</pre><p>b</p>"],
  ],
  [
    "Unindented code",
    ["1. ```\nif a:\n    b\n```\n2. c", "<ol><li><pre>if a:\n    b</pre></li><li>c</li></ol>"],
    ["- ```\n  a\n- b", "<ul><li><pre>a</pre></li><li>b</li></ul>"],
  ],
  [
    "Pipes in code and maths",
    [
      "|a|b|\n|-|-|\n|`c|d`|$$|e|$$|",
      "<tr><th>a</th><th>b</th></tr><tr><td><code>c|d</code></td><td><var>|e|</var></td></tr>",
    ],
    ["|a|b|\n|-|-|\n|`|`|", "<tr><th>a</th><th>b</th></tr><tr><td>`</td><td>`</td></tr>"],
  ],
  [
    "Ragged tables",
    ["|a|b|\n|-|\n|c|d|e|", "<tr><th>a</th><th>b</th></tr><tr><td>c</td><td>d</td><td>e</td></tr>"],
    ["a | b\n:-", "<p>a | b\n:-</p>"],
  ],
  [
    "Text under a table",
    ["|a|\n|-|\nb", "<tr><th>a</th></tr><p>b</p>"],
    ["a|b\n-|-\nc|d", "<tr><th>a</th><th>b</th></tr><tr><td>c</td><td>d</td></tr>"],
  ],
  [
    "Lines in formulas",
    ["So $$a =\n- b$$ holds", "<p>So <var>a =\n- b</var> holds</p>"],
    ["- Cheap: $$\n- b", "<ul><li>Cheap: $$</li><li>b</li></ul>"],
  ],
  [
    "Bare formulas",
    ["The $k$th is \\boxed{4}", "<p>The <var>k</var>th is <var>\\boxed{4}</var></p>"],
    ["\\begin{proof} $a$b", "<p>\\begin{proof} $a$b</p>"],
  ],
  [
    "Stars that multiply",
    ["2*w*h, 2**3 + 4**2", "<p>2*w*h, 2**3 + 4**2</p>"],
    ["2 *w* a**b**c", "<p>2 <em>w</em> a<strong>b</strong>c</p>"],
  ],
  [
    "Python's names",
    ["__init__ and a.__b__", "<p>__init__ and a.__b__</p>"],
    ["__bold__", "<p><strong>bold</strong></p>"],
  ],
  [
    "Blanks and operators",
    ["__/__/____ (**) or (**)", "<p>__/__/____ (**) or (**)</p>"],
    ["(**a**)", "<p>(<strong>a</strong>)</p>"],
  ],
  [
    "Emphasis beside punctuation",
    ["**Note:**a 是**「b」**的", "<p><strong>Note:</strong>a 是<strong>「b」</strong>的</p>"],
    ["x*（这 x* = 3）", "<p>x*（这 x* = 3）</p>"],
  ],
  ["Names in angle brackets", ["v<std::string>", "<p>v&lt;std::string&gt;</p>"], ["<tel:1>", "<p><a>tel:1</a></p>"]],
  [
    "Bare addresses",
    ["看https://a.com了解", "<p>看<a>https://a.com</a>了解</p>"],
    ["(www.a.com/b_(c)).", "<p>(<a>www.a.com/b_(c)</a>).</p>"],
  ],
  ["A speaker's line", ["[Guard]: Halt!", "<p>[Guard]: Halt!</p>"], ["[a]\n\n[a]: b.html", "<p><a>a</a></p>"]],
  [
    "Citations side by side",
    ["[1][2]\n\n[1]: /a\n[2]: /b", "<p><a>1</a><a>2</a></p>"],
    ["[a][2]\n\n[2]: /b", "<p><a>a</a></p>"],
  ],
  [
    "Tags",
    ["a<sub>*b*</sub> <kbd>c</kbd>", "<p>a<sub><em>b</em></sub> <kbd>c</kbd></p>"],
    ["<kbd id=a>b <sup>c", "<p>&lt;kbd id=a&gt;b &lt;sup&gt;c</p>"],
  ],
])("applies the documented rule %j", (name, ...cases) => {
  for (const [text, html] of cases) expect(getStructure(text)).toBe(html);
  expect(readFileSync("docs/markdown.md", "utf8")).toContain(`| ${name} `);
});
