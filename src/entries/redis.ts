export { redisStreams } from "../stores/redis/streams.ts";
export { redisStore } from "../stores/redis/key-value-store.ts";

// The other types that appear in the signatures of these exports.
export type { RedisClient } from "../stores/redis/client.ts";
export type { RedisStore } from "../stores/redis/key-value-store.ts";
export type * from "./types/stream-store.ts";
