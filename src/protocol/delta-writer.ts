/** Something that deltas extend: an answer's text, its reasoning, or the arguments of one tool call. */
export type DeltaTarget = {
  /** The kind of frame that carries its deltas. */
  kind: number;
  /** The text before the delta in each frame's payload, which identifies a tool call. */
  prefix: string;
  /** The first half of a surrogate pair that the last delta ended in, or "". */
  pendingSurrogate: string;
};

export type DeltaWriter = {
  write(target: DeltaTarget, delta: string): void;
  /** Writes the surrogates whose second half never came. */
  flush(): void;
};

// A UTF-16 code unit takes at most 3 bytes of UTF-8, so this many always fit in a 16 MiB frame.
const MAX_DELTA_LENGTH = 2 ** 22;

export function createDeltaTarget(kind: number, prefix = ""): DeltaTarget {
  return { kind, prefix, pendingSurrogate: "" };
}

/**
 * Passes deltas to `writeFrame` so that each is valid text that fits in a frame. A long delta is split. Half of a
 * surrogate pair, which UTF-8 cannot encode, waits for the other half in the next delta.
 */
export function createDeltaWriter(writeFrame: (target: DeltaTarget, text: string) => void): DeltaWriter {
  const targetsToFlush = new Set<DeltaTarget>();

  function write(target: DeltaTarget, delta: string): void {
    if (delta.length > MAX_DELTA_LENGTH) {
      for (let start = 0; start < delta.length; start += MAX_DELTA_LENGTH) {
        write(target, delta.slice(start, start + MAX_DELTA_LENGTH));
      }
      return;
    }
    let text = target.pendingSurrogate + delta;
    target.pendingSurrogate = "";
    if (isHighSurrogate(text.charCodeAt(text.length - 1))) {
      target.pendingSurrogate = text.slice(-1);
      text = text.slice(0, -1);
      targetsToFlush.add(target);
    }
    if (text) writeFrame(target, text);
  }

  function flush(): void {
    for (const target of targetsToFlush) {
      if (target.pendingSurrogate) writeFrame(target, target.pendingSurrogate);
      target.pendingSurrogate = "";
    }
    targetsToFlush.clear();
  }

  return { write, flush };
}

function isHighSurrogate(codeUnit: number): boolean {
  return codeUnit >= 0xd800 && codeUnit <= 0xdbff;
}
