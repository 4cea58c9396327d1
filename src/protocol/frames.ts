export const ERROR = 0;
export const START = 1;
export const REASONING = 2;
export const TEXT = 3;
export const V1_TOOL_CALL = 4;
export const END = 5;
export const DONE = 6;
export const TOOL_START = 7;
export const TOOL_ARGS = 8;
export const EVENT = 9;
export const PING = 10;

export const CONTINUATION_BIT = 0x80;
export const MAX_CONTINUATION_BYTES = 128;
export const MAX_FRAME_BYTES: number = 2 ** 24;

export const ACCEPT_V2 = "application/octet-stream; v=2";
export const STREAM_ID_HEADER = "x-stream-id";
export const STREAM_OFFSET_HEADER = "x-stream-offset";
export const PING_INTERVAL_MS = 15_000;
export const SILENCE_LIMIT_MS = 45_000;
