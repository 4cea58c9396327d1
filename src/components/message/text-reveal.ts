// The timing behind `smooth`: decides how much of a growing text should be visible at each moment.

/** The time between two steps of a reveal. */
export const FRAME_MS = 33;
const MAX_DELAY_MS = 240;
// This many characters are a few words, which are never a burst, however long they took to arrive.
const MIN_BURST_LENGTH = 24;
// Without a pause before it, an update is a burst only if it is this many times as long as the one before.
const BURST_RATIO = 10;

/** The text must be visible up to `length` by `time`. */
type Deadline = { length: number; time: number };

/** Spreads each burst of text over a short time. Text that arrives steadily is not delayed. */
export class TextReveal {
  private deadlines: Deadline[] = [];
  private receivedLength = 0;
  private lastGrowth = 0;
  private lastGrowthTime = -Infinity;
  /** This can be fractional, so that slow reveals lose nothing to rounding. */
  private visibleLength = 0;
  private visibleTime = 0;

  /** Makes all of the text visible at once. Visible text is never hidden again, so later reveals start from here. */
  showAll(length: number): void {
    this.deadlines = [];
    this.receivedLength = length;
    this.visibleLength = length;
  }

  /**
   * Returns how many characters to show at the time `now`, out of the `length` that have arrived. A longer gap than
   * `normalGapMs` between two updates counts as a pause.
   */
  getVisibleLength(length: number, normalGapMs: number, now: number = performance.now()): number {
    if (length < this.receivedLength) this.showAll(length);
    if (length > this.receivedLength) this.addDeadline(length, now, normalGapMs);

    // Advance at the pace that meets the most urgent deadline.
    const startLength = this.visibleLength;
    const elapsed = now - this.visibleTime;
    for (const deadline of this.deadlines) {
      const remaining = deadline.length - startLength;
      const dueLength =
        deadline.time <= now
          ? deadline.length
          : startLength + (remaining * elapsed) / (deadline.time - this.visibleTime);
      this.visibleLength = Math.max(this.visibleLength, dueLength);
    }
    this.visibleTime = now;
    this.deadlines = this.deadlines.filter((deadline) => deadline.length > this.visibleLength);
    return Math.ceil(this.visibleLength);
  }

  private addDeadline(length: number, now: number, normalGapMs: number): void {
    const growth = length - this.receivedLength;
    const time = now + this.getDelay(growth, now - this.lastGrowthTime, normalGapMs);
    const previous = this.deadlines.at(-1);
    // A new reveal starts one frame back, so that its first characters show at once.
    if (!previous) this.visibleTime = now - FRAME_MS;
    // Later text cannot be due before earlier text.
    this.deadlines.push({ length, time: previous ? Math.max(previous.time, time) : time });
    this.receivedLength = length;
    this.lastGrowth = growth;
    this.lastGrowthTime = now;
  }

  /** Returns the time to spread an update over. After a pause, that is the time that the text took to arrive. */
  private getDelay(growth: number, gapMs: number, normalGapMs: number): number {
    if (gapMs > normalGapMs) return growth > MIN_BURST_LENGTH ? Math.min(gapMs, MAX_DELAY_MS) : 0;
    return growth > BURST_RATIO * Math.max(this.lastGrowth, MIN_BURST_LENGTH) ? MAX_DELAY_MS : 0;
  }
}

// Characters in this range (Latin letters, digits and punctuation) never combine with their neighbours.
const MAY_COMBINE = /[^\n -\u02ff]/;
const SEGMENT_RANGE = 64;

let segmenter: Intl.Segmenter | undefined;

/** Moves `index` forward to the end of the grapheme that it falls in, so that no emoji or accent is shown in half. */
export function findGraphemeEnd(text: string, index: number): number {
  // Creating the segmenter takes about a frame, so plain Latin text avoids it.
  if (!MAY_COMBINE.test(text.slice(index - 1, index + 1))) return index;
  segmenter ??= new Intl.Segmenter();
  const start = Math.max(0, index - SEGMENT_RANGE);
  const grapheme = segmenter.segment(text.slice(start, index + SEGMENT_RANGE)).containing(index - start - 1);
  return grapheme ? start + grapheme.index + grapheme.segment.length : index;
}
