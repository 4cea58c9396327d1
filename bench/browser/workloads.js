// Seeded, so every contender gets the same text. Marker words (k1x, k2x…) prove that all of it reached the DOM.
const WORDS =
  `the of and a to in is that it for on with as stream answer model server browser token render between because
through another example quickly without network message function between should history provider measure simple often`.split(
    /\s+/,
  );

function writer() {
  let seed = 7;
  let markers = 0;
  const random = (below) => Math.floor(((seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32) * below);
  const words = (count) => Array.from({ length: count }, () => WORDS[random(WORDS.length)]).join(" ");
  const marker = () => `k${++markers}x`;
  const sentence = () => {
    const marked = [`**${words(2)}** `, `\`${words(1)}\` `, `*${words(1)}* `][random(9)] ?? "";
    return `So ${words(4 + random(6))} ${marked}${words(3 + random(6))}.`;
  };
  const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index)).join("\n");
  const paragraph = () => `${lines(3 + random(3), sentence).replaceAll("\n", " ")} ${marker()}`;
  const code = (count) => lines(count, (n) => `${"  ".repeat(n % 3)}const ${marker()} = ${words(1)}("${words(1)}");`);
  const fence = (count) => `\`\`\`js\n${code(count)}\n\`\`\``;
  const table = (count) =>
    `| Id | Name | Note | Count |\n| --- | --- | --- | --: |\n${lines(count, () => `| ${marker()} | ${words(1)} | ${words(3)} | ${random(9999)} |`)}`;
  const list = (count) => lines(count, () => `- ${words(2)} **${words(1)}** ${marker()}`);
  const section = () =>
    [
      `## ${words(3)}`,
      paragraph(),
      list(5),
      `${paragraph()} [${words(2)}](https://example.com/a)`,
      fence(12),
      table(5),
      `> ${sentence()}`,
    ].join("\n\n");
  function upTo(size, block) {
    let text = block();
    while (text.length < size) text += `\n\n${block()}`;
    return text;
  }
  return { marker, paragraph, code, fence, table, list, section, upTo };
}

function workload(title, { kind = "text", rate = 1000, history = 0, ...rest }, write) {
  const tools = writer();
  const text = `Qz ${tools.marker()}\n\n${write(tools)}\n\n${tools.marker()}`;
  const content = kind === "tool" ? JSON.stringify({ path: "a.js", content: text }) : text;
  const messages = Array.from({ length: history }, (_, index) => ({
    id: `m${index}`,
    role: index % 2 ? "assistant" : "user",
    text: (index % 2 ? `${tools.paragraph()}\n\n${tools.list(3)}` : tools.paragraph().slice(0, 80)).replace(
      /k\d+x/g,
      "then",
    ),
  }));
  return { title, kind, rate, ...rest, messages, deltas: content.match(/[^]{1,4}/g), markers: text.match(/k\d+x/g) };
}

const prose = (size) => (tools) => tools.upTo(size, tools.paragraph);
const mixed = (size) => (tools) => tools.upTo(size, tools.section);

export const WORKLOADS = {
  prose: workload("Prose, 8 KB", {}, prose(8000)),
  history: workload("The same under 200 messages", { history: 200 }, prose(8000)),
  markdown: workload("Mixed Markdown, 80 KB", {}, mixed(80_000)),
  fence: workload("One 800-line fence", {}, ({ fence }) => fence(800)),
  shiki: workload("The fence with Shiki", { highlights: true, only: ["octet", "floor"] }, ({ fence }) => fence(800)),
  table: workload("One 500-row table", {}, ({ table }) => table(500)),
  list: workload("One 1,000-item list", {}, ({ list }) => list(1000)),
  tool: workload("Tool arguments, 100 KB, shown", { kind: "tool" }, ({ upTo, code }) => upTo(92_000, () => code(20))),
  reasoning: workload("Reasoning, 50 KB", { kind: "reasoning" }, prose(50_000)),
  slow: workload("Prose, 3 KB, at 100 deltas a second", { rate: 100 }, prose(3000)),
  history10: workload("Prose under 2,000 messages", { history: 2000, only: ["octet"] }, prose(8000)),
  markdown10: workload("Mixed Markdown, 800 KB", { only: ["octet"] }, mixed(800_000)),
};
