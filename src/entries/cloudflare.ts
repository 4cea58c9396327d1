export { DurableStream } from "../adapters/durable-stream.ts";
export { durableStreams } from "../adapters/durable-streams.ts";
