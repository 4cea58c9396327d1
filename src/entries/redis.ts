export { redisStreams } from "../adapters/redis.ts";
export { redisStore } from "../adapters/redis-store.ts";
