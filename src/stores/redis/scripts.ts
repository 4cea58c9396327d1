// The Lua scripts behind `redisStreams`, which stores the bytes of each resumable answer as a log. A script runs
// atomically, and gets the log's two keys:
//
// - KEYS[1] is a hash with the log's state: `length`, `ttl`, `writtenAt`, `readAt`, `ended`, `stopped`, and `waiting`,
//   a space-separated list of the pub/sub channels of the processes that wait for new bytes.
// - KEYS[2] is a Redis Stream with one entry per chunk. An entry's id is the offset at which its chunk ends.

// All times come from Redis, so that the servers' clocks need not agree.
const PRELUDE = `local stateKey, chunksKey = KEYS[1], KEYS[2]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Creates an empty log. A hash without `length` is the record of a stop that arrived before its log. */
export const CREATE: string = `${PRELUDE}
local ttl = ARGV[1]
if redis.call('HEXISTS', stateKey, 'length') == 1 then return 'exists' end
if redis.call('EXISTS', stateKey) == 1 then return 'stopped' end
redis.call('DEL', chunksKey)
redis.call('HSET', stateKey, 'length', 0, 'ttl', ttl, 'writtenAt', now)
redis.call('PEXPIRE', stateKey, ttl)
return 'created'`;

/**
 * Appends the bytes that the log does not have yet, and publishes `wakeMessage` once to each waiting process. Returns
 * `[stopped, unreadMs]`, or nil if the log is missing or ends before `offset`.
 */
export const APPEND: string = `${PRELUDE}
local offset, bytes, isLast, wakeMessage = tonumber(ARGV[1]), ARGV[2], ARGV[3] == '1', ARGV[4]
local length, ttl, stopped, readAt, waiting =
  unpack(redis.call('HMGET', stateKey, 'length', 'ttl', 'stopped', 'readAt', 'waiting'))
length = tonumber(length)
if not length or offset > length then return nil end

local hasNewBytes = offset + #bytes > length
if hasNewBytes then
  local newBytes = string.sub(bytes, length - offset + 1)
  length = length + #newBytes
  redis.call('XADD', chunksKey, string.format('%d-0', length), 'bytes', newBytes)
end
if waiting and (hasNewBytes or isLast) then
  for channel in string.gmatch(waiting, '%S+') do redis.call('PUBLISH', channel, wakeMessage) end
  redis.call('HDEL', stateKey, 'waiting')
end

redis.call('HSET', stateKey, 'length', length, 'writtenAt', now)
if isLast then redis.call('HSET', stateKey, 'ended', 1) end
redis.call('PEXPIRE', stateKey, ttl)
redis.call('PEXPIRE', chunksKey, ttl)
local unreadMs = readAt and math.max(0, now - readAt) or -1
return { stopped and 1 or 0, unreadMs }`;

/**
 * Reads up to 256 chunks from `offset` on. If there are none yet and `channel` is not empty, it adds that channel to
 * `waiting`. Returns `[bytes, ended, unwrittenMs]`, or nil if the log or some of its chunks are missing.
 */
export const READ: string = `${PRELUDE}
local offset, channel = tonumber(ARGV[1]), ARGV[2]
local length, ended, writtenAt, waiting =
  unpack(redis.call('HMGET', stateKey, 'length', 'ended', 'writtenAt', 'waiting'))
if not length then return nil end

local chunks = {}
for _, entry in ipairs(redis.call('XRANGE', chunksKey, string.format('%d-0', offset + 1), '+', 'COUNT', 256)) do
  local chunkEnd, bytes = tonumber(string.match(entry[1], '%d+')), entry[2][2]
  local unreadLength = chunkEnd - offset
  if unreadLength > #bytes then return nil end
  chunks[#chunks + 1] = string.sub(bytes, -unreadLength)
  offset = chunkEnd
end
local isAtEnd = offset >= tonumber(length)
if #chunks == 0 and not isAtEnd then return nil end

redis.call('HSET', stateKey, 'readAt', now)
waiting = waiting or ''
if #chunks == 0 and channel ~= '' and not string.find(waiting, channel, 1, true) then
  redis.call('HSET', stateKey, 'waiting', waiting .. ' ' .. channel)
end
return { table.concat(chunks), (ended and isAtEnd) and 1 or 0, now - writtenAt }`;

/** Marks a log as stopped, and returns 1. If there is no log yet, it remembers the stop for `ttl` ms, and returns 0. */
export const STOP: string = `local stateKey, ttl = KEYS[1], ARGV[1]
redis.call('HSET', stateKey, 'stopped', 1)
if redis.call('HEXISTS', stateKey, 'length') == 1 then return 1 end
redis.call('PEXPIRE', stateKey, ttl)
return 0`;
