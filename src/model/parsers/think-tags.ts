/** The tags around a model's reasoning. An empty opening tag means that the prompt has already opened the block. */
export type ThinkTags = readonly [open: string, close: string];

type DeltaType = "text" | "reasoning";
type DeltaListener = (type: DeltaType, delta: string) => void;

const KNOWN_TAGS: ThinkTags[] = [
  ["<think>", "</think>"],
  ["<thought>", "</thought>"],
  ["<|channel>thought", "<channel|>"],
];

/** After this much whitespace, the splitter stops waiting for an opening tag. */
const MAX_LEADING_WHITESPACE = 64;

/**
 * Separates reasoning from text for models that write both into one stream, as in `<think>Hm</think>Hello`. Only a block
 * at the very start of the answer counts. A tag may be split across any number of deltas.
 */
export class ThinkTagSplitter {
  readonly #onDelta: DeltaListener;
  readonly #tags: ThinkTags[];
  #phase: "start" | "reasoning" | "after-reasoning" | "text" = "start";
  #closingTag = "";
  /** Text that may turn out to be the start of a tag. */
  #buffer = "";
  /** The closing tag, if the prompt has opened the block and the answer therefore starts inside it. */
  #promptClosingTag: string | undefined;
  /** The content of a block that the prompt opened, for as long as the model has not closed it. */
  #unclosedReasoning: string | undefined;

  constructor(onDelta: DeltaListener, customTags?: ThinkTags) {
    this.#onDelta = onDelta;
    this.#tags = customTags?.[0] ? [customTags, ...KNOWN_TAGS] : KNOWN_TAGS;
    this.#promptClosingTag = customTags?.[0] === "" ? customTags[1] : undefined;
  }

  push(delta: string): void {
    if (this.#phase === "text") {
      this.#emit("text", delta);
      return;
    }
    const text = this.#buffer + delta;
    this.#buffer = "";
    if (this.#phase === "start") {
      this.#readStart(text);
    } else if (this.#phase === "reasoning") {
      this.#readReasoning(text);
    } else if (text.trim()) {
      // The whitespace between the closing tag and the answer is dropped.
      this.#startText(text.trimStart());
    }
  }

  /** Emits the text that was buffered as the possible start of a tag. */
  flush(): void {
    this.#emit(this.#phase === "reasoning" ? "reasoning" : "text", this.#buffer);
    if (this.#unclosedReasoning !== undefined) this.#unclosedReasoning += this.#buffer;
    this.#buffer = "";
  }

  /** Call this when the provider sends reasoning in a field of its own: the text then does not start inside a block. */
  noteSeparateReasoning(): void {
    this.#promptClosingTag = undefined;
  }

  /** Ends a complete answer. If the model never closed the prompt's block, it did not reason, and all it wrote is the answer. */
  finish(): void {
    this.flush();
    if (this.#unclosedReasoning) this.#emit("text", this.#unclosedReasoning);
    this.#unclosedReasoning = undefined;
  }

  #readStart(text: string): void {
    const trimmed = text.trimStart();
    const openedTags = this.#tags.find(([open]) => trimmed.startsWith(open));
    if (openedTags) {
      const [open, close] = openedTags;
      this.#startReasoning(trimmed.slice(open.length), close);
      return;
    }

    const whitespaceLength = text.length - trimmed.length;
    if (whitespaceLength < MAX_LEADING_WHITESPACE && this.#tags.some(([open]) => open.startsWith(trimmed))) {
      this.#buffer = text;
    } else if (this.#promptClosingTag) {
      this.#unclosedReasoning = "";
      this.#startReasoning(text, this.#promptClosingTag);
    } else {
      this.#startText(text);
    }
  }

  #startReasoning(text: string, closingTag: string): void {
    this.#phase = "reasoning";
    this.#closingTag = closingTag;
    this.#readReasoning(text);
  }

  #readReasoning(text: string): void {
    const tagIndex = text.indexOf(this.#closingTag);
    if (tagIndex < 0) {
      this.#buffer = findPartialTag(text, this.#closingTag);
      const reasoning = text.slice(0, text.length - this.#buffer.length);
      this.#emit("reasoning", reasoning);
      if (this.#unclosedReasoning !== undefined) this.#unclosedReasoning += reasoning;
      return;
    }
    this.#emit("reasoning", text.slice(0, tagIndex));
    this.#phase = "after-reasoning";
    this.#unclosedReasoning = undefined;
    this.push(text.slice(tagIndex + this.#closingTag.length));
  }

  #startText(text: string): void {
    this.#phase = "text";
    this.#emit("text", text);
  }

  #emit(type: DeltaType, delta: string): void {
    if (delta) this.#onDelta(type, delta);
  }
}

/** Returns the longest suffix of `text` that is an incomplete start of `tag`. */
function findPartialTag(text: string, tag: string): string {
  let length = Math.min(text.length, tag.length - 1);
  while (length > 0 && !text.endsWith(tag.slice(0, length))) length--;
  return tag.slice(0, length);
}
