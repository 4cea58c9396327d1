export { redisStreams } from "../adapters/redis.ts";
