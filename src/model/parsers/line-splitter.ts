import { joinBytes } from "../../protocol/bytes.ts";

const LF = 10;
const CR = 13;

/**
 * Splits a UTF-8 byte stream into lines that end in LF, CRLF or CR, as server-sent events do. Chunks may end anywhere,
 * even inside a character. The server and the browser both use it.
 */
export class LineSplitter {
  /** The size of the line that has not ended yet. The caller has to put a limit on it. */
  pendingBytes = 0;

  readonly #onLine: (line: string) => void;
  readonly #decoder = new TextDecoder();
  #pendingChunks: Uint8Array[] = [];
  #endedWithCR = false;

  constructor(onLine: (line: string) => void) {
    this.#onLine = onLine;
  }

  /** Calls `onLine` for each line that this chunk completes. */
  push(chunk: Uint8Array): void {
    // Most chunks hold complete lines only.
    if (this.pendingBytes === 0 && chunk[chunk.length - 1] === LF) {
      this.#emitLines(chunk);
      return;
    }

    const end = findEndOfLastLine(chunk);
    let start = 0;
    if (end > 0 && this.pendingBytes > 0) {
      // Copy only as much of the chunk as it takes to complete the pending line.
      const firstLF = chunk.indexOf(LF);
      start = firstLF < 0 ? end : firstLF + 1;
      this.#pendingChunks.push(chunk.subarray(0, start));
      this.#emitLines(this.#takePendingBytes());
    }
    if (start < end) this.#emitLines(chunk.subarray(start, end));
    if (end < chunk.length) {
      this.#pendingChunks.push(chunk.subarray(end));
      this.pendingBytes += chunk.length - end;
    }
  }

  /** Returns the text after the last line ending. Call it when the stream has ended. */
  takeRemainder(): string {
    return this.#decoder.decode(this.#takePendingBytes());
  }

  #takePendingBytes(): Uint8Array {
    const bytes = joinBytes(this.#pendingChunks);
    this.#pendingChunks = [];
    this.pendingBytes = 0;
    return bytes;
  }

  /** `bytes` must end with a line ending. */
  #emitLines(bytes: Uint8Array): void {
    // Complete lines are complete UTF-8, so the decoder's slower streaming mode is not needed. It drops a byte order mark.
    let text = this.#decoder.decode(bytes);
    // A CRLF that is split between two chunks is still one line ending.
    if (this.#endedWithCR && text[0] === "\n") text = text.slice(1);
    this.#endedWithCR = text.endsWith("\r");
    if (text.includes("\r")) text = text.replace(/\r\n?/g, "\n");

    let start = 0;
    while (start < text.length) {
      const end = text.indexOf("\n", start);
      this.#onLine(text.slice(start, end));
      start = end + 1;
    }
  }
}

/** Returns the index after the chunk's last line ending, or 0 if it has none. */
function findEndOfLastLine(chunk: Uint8Array): number {
  let end = chunk.length;
  while (end > 0 && chunk[end - 1] !== LF && chunk[end - 1] !== CR) end--;
  return end;
}
