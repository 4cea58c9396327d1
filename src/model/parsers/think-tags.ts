/** The marks before and after a model's thinking. With `""` first, the prompt has opened it. */
export type ThinkTags = readonly [open: string, close: string];

const KNOWN_TAGS: ThinkTags[] = [
  ["<think>", "</think>"],
  ["<thought>", "</thought>"],
  ["<|channel>thought", "<channel|>"],
];
const MAX_LEADING_SPACE = 64;

type Emit = (type: "text" | "reasoning", delta: string) => void;

export type ThinkSplitter = {
  push(delta: string): void;
  /** Passes on what was held back as the possible start of a mark. */
  flush(): void;
  /** The provider sends the thinking apart, so the text does not begin inside it. */
  thinksApart(): void;
  /** The answer is whole. If the prompt's thinking was never closed, there was none, and all of it is the answer. */
  finish(): void;
};

/** The longest end of `text` with which `mark` begins. */
function startOfMark(text: string, mark: string): string {
  let length = Math.min(text.length, mark.length - 1);
  while (length && !text.endsWith(mark.slice(0, length))) length--;
  return mark.slice(0, length);
}

/** Turns a block of thinking at the start of an answer into reasoning, however its marks are split. */
export function splitThinkTags(emit: Emit, own?: ThinkTags): ThinkSplitter {
  const tags = own?.[0] ? [own, ...KNOWN_TAGS] : KNOWN_TAGS;
  let closesPrompt = own?.[0] === "" ? own[1] : undefined;
  let phase: "start" | "thinking" | "gap" | "text" = "start";
  let close = "";
  let held = "";
  let unclosed: string | undefined;

  function start(text: string) {
    const trimmed = text.trimStart();
    const opened = tags.find(([open]) => trimmed.startsWith(open));
    const mayOpen = text.length - trimmed.length < MAX_LEADING_SPACE && tags.some(([open]) => open.startsWith(trimmed));
    if (opened) {
      [phase, close] = ["thinking", opened[1]];
      think(trimmed.slice(opened[0].length));
    } else if (mayOpen) held = text;
    else if (closesPrompt) {
      [phase, close, unclosed] = ["thinking", closesPrompt, ""];
      think(text);
    } else {
      phase = "text";
      emit("text", text);
    }
  }

  function think(text: string) {
    const end = text.indexOf(close);
    if (end < 0) held = startOfMark(text, close);
    const thought = text.slice(0, end < 0 ? text.length - held.length : end);
    emit("reasoning", thought);
    if (unclosed !== undefined) unclosed += thought;
    if (end < 0) return;
    [phase, unclosed] = ["gap", undefined];
    push(text.slice(end + close.length));
  }

  function push(delta: string): void {
    if (phase === "text") return emit("text", delta);
    const text = held + delta;
    held = "";
    if (phase === "start") start(text);
    else if (phase === "thinking") think(text);
    else if (text.trim()) {
      phase = "text";
      emit("text", text.trimStart());
    }
  }

  function flush() {
    emit(phase === "thinking" ? "reasoning" : "text", held);
    if (unclosed !== undefined) unclosed += held;
    held = "";
  }

  return {
    push,
    flush,
    thinksApart: () => void (closesPrompt = undefined),
    finish() {
      flush();
      emit("text", unclosed ?? "");
      unclosed = undefined;
    },
  };
}
