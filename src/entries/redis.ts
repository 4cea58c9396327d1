export { redisStreams } from "../stores/redis/streams.ts";
export { redisStore } from "../stores/redis/key-value-store.ts";
