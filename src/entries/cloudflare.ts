export { DurableStream } from "../stores/durable-objects/durable-stream.ts";
export { durableStreams } from "../stores/durable-objects/durable-streams.ts";
export { d1Chats } from "../stores/sql/d1.ts";
