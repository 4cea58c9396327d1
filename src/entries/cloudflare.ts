export { DurableStream } from "../adapters/durable-stream.ts";
export { durableStreams } from "../adapters/durable-streams.ts";
export { d1Chats } from "../adapters/sql/d1.ts";
