// The constants of the binary format, which docs/wire.md specifies. A frame is a head byte, a big-endian length and a
// payload, where
//
//   head = kind << 3 | (lengthBytes - 1) << 1 | isText
//
// In version 2, a head with its top bit set starts a continuation instead: its other 7 bits hold the payload's length
// minus 1, and the payload is one more delta for the latest text, reasoning or tool arguments.

// The kinds of frame. Kinds 11 to 15 are reserved, and decoders skip them.
export const ERROR = 0;
export const START = 1;
export const REASONING = 2;
export const TEXT = 3;
/** Version 1 only. The payload is `toolName:delta`. */
export const V1_TOOL_CALL = 4;
export const END = 5;
export const DONE = 6;
export const TOOL_START = 7;
/** The payload is `index:delta`, where `index` counts the stream's `TOOL_START` frames from 0. */
export const TOOL_ARGS = 8;
/** Any event that has no kind of its own, as JSON. */
export const EVENT = 9;
/** An empty frame that keeps an idle connection open. */
export const PING = 10;

// The fields of the head byte.
export const KIND_SHIFT = 3;
export const LENGTH_BYTES_SHIFT = 1;
export const LENGTH_BYTES_MASK = 0b11;
/** Set if the payload is plain text. Otherwise it is JSON or empty. */
export const TEXT_BIT = 0b1;
export const CONTINUATION_BIT = 0x80;

export const MAX_CONTINUATION_BYTES = 128;
export const MAX_FRAME_BYTES: number = 2 ** 24;

/** The `accept` header with which a client asks for version 2. */
export const ACCEPT_V2 = "application/octet-stream; v=2";
/** The header with the id that a client chose for a resumable answer. */
export const STREAM_ID_HEADER = "x-stream-id";
/** The header with the number of bytes that a reconnecting client already has. */
export const STREAM_OFFSET_HEADER = "x-stream-offset";
/** A version 2 server sends a ping before it has been silent for this long. */
export const PING_INTERVAL_MS = 15_000;
/** A client treats a version 2 connection as lost after this long without any bytes. */
export const SILENCE_LIMIT_MS = 45_000;
