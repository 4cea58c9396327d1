// Rearranges an answer's parts for `Message.Parts groupSteps`. Some providers send the end of their reasoning, or the
// app sends data, in the middle of the text. Shown as it arrived, that would split a word or a code block in two.
import type { Part } from "../../message/types.ts";

/** A part to render. `key` is its index in the message, or for joined parts, the index of the first. */
export type KeyedPart = { key: number; part: Part };

/** Consecutive reasoning and tool calls, with any data parts between them. It holds at least one call. */
export type StepGroup = { key: number; steps: Part[] };

type PartWithText = Extract<Part, { text: string }>;

// Reasoning up to this length in the middle of the text is a late fragment, and not a pause to think.
const MAX_FRAGMENT_LENGTH = 80;
const SENTENCE_END = /[.!?:。！？]/;
const SENTENCE_OR_HEADING_START = /^[\p{Lu}#]/u;
const CODE_FENCE = /```|~~~/;

const joinCache = new WeakMap<PartWithText, { first: PartWithText; joined: PartWithText }>();

/** Concatenates two parts. The same inputs give the same object, so that the memoised view does not render again. */
function joinParts(first: PartWithText, second: PartWithText): PartWithText {
  const cached = joinCache.get(second);
  if (cached?.first === first) return cached.joined;
  const joined = { ...first, text: first.text + second.text };
  joinCache.set(second, { first, joined });
  return joined;
}

/** Whether `nextText` starts a new passage, and does not continue a word, a sentence or a code block of `text`. */
function startsNewPassage(text: string, between: KeyedPart[], nextText: string): boolean {
  const hasPause = between.some(({ part }) => part.type !== "reasoning" || part.text.length > MAX_FRAGMENT_LENGTH);
  if (!hasPause || !SENTENCE_END.test(text.slice(-1)) || !SENTENCE_OR_HEADING_START.test(nextText)) return false;
  const fenceCount = text.split(CODE_FENCE).length - 1;
  return fenceCount % 2 === 0;
}

function appendReasoning(visible: KeyedPart[], key: number, part: PartWithText): void {
  const last = visible.at(-1);
  if (last?.part.type === "reasoning") last.part = joinParts(last.part, part);
  else visible.push({ key, part });
}

/** Appends text, or joins it to earlier text of the same step if only reasoning and data came between the two. */
function appendText(visible: KeyedPart[], key: number, part: PartWithText, stepStart: number): void {
  const index = visible.findLastIndex((item) => item.part.type !== "reasoning" && item.part.type !== "data");
  const previous = visible[index];
  const between = visible.slice(index + 1);
  if (
    previous?.part.type !== "text" ||
    previous.key < stepStart ||
    startsNewPassage(previous.part.text, between, part.text)
  ) {
    visible.push({ key, part });
    return;
  }

  // The reasoning moves in front of the joined text, and the data moves behind it.
  visible.length = index;
  for (const item of between) {
    if (item.part.type === "reasoning") appendReasoning(visible, item.key, item.part);
  }
  visible.push({ key: previous.key, part: joinParts(previous.part, part) });
  for (const item of between) {
    if (item.part.type === "data") visible.push(item);
  }
}

function getVisibleParts(parts: Part[], hasDataComponent: (name: string) => boolean): KeyedPart[] {
  const visible: KeyedPart[] = [];
  let stepStart = 0;
  parts.forEach((part, key) => {
    switch (part.type) {
      case "step":
        stepStart = key;
        break;
      case "text":
        appendText(visible, key, part, stepStart);
        break;
      case "data":
        if (hasDataComponent(part.name)) visible.push({ key, part });
        break;
      case "source":
      case "provider-state":
        break;
      default:
        visible.push({ key, part });
    }
  });
  return visible.filter(({ part }) => !("text" in part) || /\S/.test(part.text));
}

function isStep({ part }: KeyedPart): boolean {
  return part.type === "reasoning" || part.type === "tool-call";
}

/**
 * Returns an answer's parts as they should be shown: interrupted text is joined, parts with nothing to show are dropped,
 * and each run of reasoning and tool calls becomes one group. Reasoning with no call beside it is not grouped.
 */
export function groupParts(parts: Part[], hasDataComponent: (name: string) => boolean): (KeyedPart | StepGroup)[] {
  const runs: [KeyedPart, ...KeyedPart[]][] = [];
  for (const item of getVisibleParts(parts, hasDataComponent)) {
    const run = runs.at(-1);
    const continuesRun = run && isStep(run[0]) && (isStep(item) || item.part.type === "data");
    if (continuesRun) run.push(item);
    else runs.push([item]);
  }
  return runs.flatMap((run): (KeyedPart | StepGroup)[] => {
    if (!run.some(({ part }) => part.type === "tool-call")) return run;
    return [{ key: run[0].key, steps: run.map(({ part }) => part) }];
  });
}
