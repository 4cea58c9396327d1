export { DurableStream } from "../stores/durable-objects/durable-stream.ts";
export { durableStreams } from "../stores/durable-objects/durable-streams.ts";
export { d1Chats } from "../stores/sql/d1.ts";

// The other types that appear in the signatures of these exports.
export type { DurableStreamState } from "../stores/durable-objects/durable-stream.ts";
export type { DurableStreamNamespace } from "../stores/durable-objects/durable-streams.ts";
export type { D1 as D1Client } from "../stores/sql/d1.ts";
export type { SQLOptions } from "../stores/sql/tables.ts";
export type * from "./types/events.ts";
export type * from "./types/history-store.ts";
export type * from "./types/messages.ts";
export type * from "./types/saved-chats.ts";
export type * from "./types/stream-store.ts";
