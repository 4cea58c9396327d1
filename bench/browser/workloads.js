// The answers that the browser benchmarks stream. The text is generated from a fixed seed, so every contender gets the same.

/** Every answer starts with this word, so that the page can tell when the first delta is shown. */
export const FIRST_WORD = "Qz";

/** Matches the marker words (k1x, k2x…) that are spread through an answer, to check that all of it reaches the DOM. */
export const MARKER_PATTERN = /k\d+x/g;

const WORDS =
  `the of and a to in is that it for on with as stream answer model server browser token render between because
through another example quickly without network message function between should history provider measure simple often`.split(
    /\s+/,
  );

const repeat = (count, create) => Array.from({ length: count }, (_, index) => create(index));

/** Returns functions that generate Markdown. They share one random sequence, so the order of the calls affects the text. */
function createGenerator() {
  let seed = 7;
  let markerCount = 0;

  /** Returns an integer from 0 to `limit - 1`, from a linear congruential generator. */
  function random(limit) {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * limit);
  }

  function marker() {
    markerCount++;
    return `k${markerCount}x`;
  }

  const words = (count) => repeat(count, () => WORDS[random(WORDS.length)]).join(" ");
  const lines = (count, createLine) => repeat(count, createLine).join("\n");

  function sentence() {
    const formats = [`**${words(2)}** `, `\`${words(1)}\` `, `*${words(1)}* `];
    // One sentence in three has inline formatting.
    const formatted = formats[random(formats.length * 3)] ?? "";
    return `So ${words(4 + random(6))} ${formatted}${words(3 + random(6))}.`;
  }

  const paragraph = () => `${repeat(3 + random(3), sentence).join(" ")} ${marker()}`;
  const codeLine = (index) => `${"  ".repeat(index % 3)}const ${marker()} = ${words(1)}("${words(1)}");`;
  const code = (count) => lines(count, codeLine);
  const fence = (count) => `\`\`\`js\n${code(count)}\n\`\`\``;
  const tableRow = () => `| ${marker()} | ${words(1)} | ${words(3)} | ${random(9999)} |`;
  const table = (count) => `| Id | Name | Note | Count |\n| --- | --- | --- | --: |\n${lines(count, tableRow)}`;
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

  return { marker, paragraph, code, fence, table, list, section };
}

/** Joins blocks until the text has at least `length` characters. */
function fillTo(length, createBlock) {
  let text = createBlock();
  while (text.length < length) text += `\n\n${createBlock()}`;
  return text;
}

/** Generates earlier messages. Their markers are replaced, so that only the answer has any. */
function createHistory(count, { paragraph, list }) {
  return repeat(count, (index) => {
    const isUser = index % 2 === 0;
    const text = isUser ? paragraph().slice(0, 80) : `${paragraph()}\n\n${list(3)}`;
    return { id: `m${index}`, role: isUser ? "user" : "assistant", text: text.replace(MARKER_PATTERN, "then") };
  });
}

/**
 * `kind` is how the text is sent: as text, reasoning or tool arguments. `rate` is in deltas per second, and `history` is the
 * number of earlier messages. `only` limits the contenders, `rounds` overrides the number of runs, and `highlights` enables Shiki.
 */
function createWorkload(title, { kind = "text", rate = 1000, history = 0, ...options }, generateBody) {
  const generator = createGenerator();
  const text = `${FIRST_WORD} ${generator.marker()}\n\n${generateBody(generator)}\n\n${generator.marker()}`;
  const content = kind === "tool" ? JSON.stringify({ path: "a.js", content: text }) : text;
  return {
    title,
    kind,
    rate,
    ...options,
    messages: createHistory(history, generator),
    deltas: content.match(/[^]{1,4}/g),
    markers: text.match(MARKER_PATTERN),
  };
}

const prose = (length) => (generator) => fillTo(length, generator.paragraph);
const mixed = (length) => (generator) => fillTo(length, generator.section);

export const WORKLOADS = {
  prose: createWorkload("Prose, 8 KB", {}, prose(8000)),
  history: createWorkload("The same under 200 messages", { history: 200 }, prose(8000)),
  markdown: createWorkload("Mixed Markdown, 80 KB", {}, mixed(80_000)),
  fence: createWorkload("One 800-line fence", {}, ({ fence }) => fence(800)),
  shiki: createWorkload("The fence with Shiki", { highlights: true, only: ["octet", "floor"] }, ({ fence }) =>
    fence(800),
  ),
  table: createWorkload("One 500-row table", {}, ({ table }) => table(500)),
  list: createWorkload("One 1,000-item list", {}, ({ list }) => list(1000)),
  tool: createWorkload("Tool arguments, 100 KB, shown", { kind: "tool" }, ({ code }) => fillTo(92_000, () => code(20))),
  reasoning: createWorkload("Reasoning, 50 KB", { kind: "reasoning" }, prose(50_000)),
  slow: createWorkload("Prose, 3 KB, at 100 deltas a second", { rate: 100 }, prose(3000)),
  history10: createWorkload("Prose under 2,000 messages", { history: 2000, only: ["octet"] }, prose(8000)),
  // One run is enough here, because it already averages over thousands of updates.
  markdown10: createWorkload("Mixed Markdown, 800 KB", { only: ["octet"], rounds: 1 }, mixed(800_000)),
};
