import type { Part } from "../../message/types.ts";

/** A part as it is shown, under the index of the first part that it is made of. */
export type KeyedPart = { key: number; part: Part };
/** A run of reasoning and calls, and of the app's data between them. */
export type StepGroup = { key: number; steps: KeyedPart[] };

type Prose = Extract<Part, { text: string }>;

const joins = new WeakMap<Prose, [first: Prose, joined: Prose]>();

/** The same object for as long as both stay the same, so that it does not render again. */
function joined(first: Prose, second: Prose): Prose {
  if (joins.get(second)?.[0] !== first) joins.set(second, [first, { ...first, text: first.text + second.text }]);
  return joins.get(second)![1];
}

// Reasoning that is shorter than this is a late scrap, and no pause for thought.
const SCRAP = 80;

/** Whether `next` is a new thought, and not the rest of a word, a sentence or a fence. */
function beginsAnew(text: string, between: KeyedPart[], next: string): boolean {
  const isPause = between.some(({ part }) => part.type !== "reasoning" || part.text.length > SCRAP);
  return (
    isPause && /[.!?:。！？]/.test(text.at(-1)!) && /^[\p{Lu}#]/u.test(next) && text.split(/```|~~~/).length % 2 === 1
  );
}

function addText(shown: KeyedPart[], key: number, part: Prose, stepBegan: number) {
  const at = shown.findLastIndex((one) => one.part.type !== "reasoning" && one.part.type !== "data");
  const before = shown[at];
  if (
    before?.part.type !== "text" ||
    before.key < stepBegan ||
    beginsAnew(before.part.text, shown.slice(at + 1), part.text)
  )
    return void shown.push({ key, part });
  // A late scrap of reasoning joins the reasoning before the text.
  const between = shown.splice(at).slice(1);
  for (const one of between.filter((other) => other.part.type === "reasoning")) {
    const last = shown.at(-1);
    if (last?.part.type === "reasoning") last.part = joined(last.part, one.part as Prose);
    else shown.push(one);
  }
  shown.push(
    { key: before.key, part: joined(before.part, part) },
    ...between.filter((other) => other.part.type === "data"),
  );
}

/** An answer's parts as a reader should see them: its text in one piece, and its work in runs. */
export function groupParts(parts: Part[], showsData: (name: string) => boolean): (KeyedPart | StepGroup)[] {
  const shown: KeyedPart[] = [];
  let stepBegan = 0;
  parts.forEach((part, key) => {
    if (part.type === "step") stepBegan = key;
    else if (part.type === "text") addText(shown, key, part, stepBegan);
    else if (part.type === "data" ? showsData(part.name) : part.type !== "source" && part.type !== "provider-state")
      shown.push({ key, part });
  });

  const runs: KeyedPart[][] = [];
  const isWork = ({ part }: KeyedPart) => part.type === "reasoning" || part.type === "tool-call";
  for (const one of shown.filter(({ part }) => !("text" in part) || /\S/.test(part.text))) {
    const run = runs.at(-1);
    if (run && isWork(run[0]!) && (isWork(one) || one.part.type === "data")) run.push(one);
    else runs.push([one]);
  }
  return runs.flatMap((run): (KeyedPart | StepGroup)[] =>
    run.some(({ part }) => part.type === "tool-call") ? [{ key: run[0]!.key, steps: run }] : run,
  );
}
