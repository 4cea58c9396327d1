// KEYS[1] is a hash with the log's state, and KEYS[2] a Redis Stream whose entry ids are the offsets where chunks end.
// Times are Redis's own, so that the servers' clocks need not agree.

const NOW = `local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
`;

/** ARGV: ttl. */
export const CREATE: string = `${NOW}
if redis.call('HEXISTS', KEYS[1], 'length') == 1 then return 'exists' end
if redis.call('EXISTS', KEYS[1]) == 1 then return 'stopped' end
redis.call('DEL', KEYS[2])
redis.call('HSET', KEYS[1], 'length', 0, 'ttl', ARGV[1], 'writtenAt', now)
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return 'created'`;

/** ARGV: offset, bytes, last, and the name that readers wait under. Tells each waiting process once, on its own channel. */
export const APPEND: string = `${NOW}
local log = redis.call('HMGET', KEYS[1], 'length', 'ttl', 'stopped', 'readAt', 'waiting')
local length, offset = tonumber(log[1]), tonumber(ARGV[1])
if not length or offset > length then return nil end
local grows = offset + #ARGV[2] > length
if grows then
  local fresh = string.sub(ARGV[2], length - offset + 1)
  length = length + #fresh
  redis.call('XADD', KEYS[2], string.format('%d-0', length), 'bytes', fresh)
end
if log[5] and (grows or ARGV[3] == '1') then
  for channel in string.gmatch(log[5], '%S+') do redis.call('PUBLISH', channel, ARGV[4]) end
  redis.call('HDEL', KEYS[1], 'waiting')
end
redis.call('HSET', KEYS[1], 'length', length, 'writtenAt', now)
if ARGV[3] == '1' then redis.call('HSET', KEYS[1], 'ended', 1) end
redis.call('PEXPIRE', KEYS[1], log[2])
redis.call('PEXPIRE', KEYS[2], log[2])
return { log[3] and 1 or 0, log[4] and math.max(0, now - log[4]) or -1 }`;

/** ARGV: offset, and the channel to tell if there is nothing yet. */
export const READ: string = `${NOW}
local log = redis.call('HMGET', KEYS[1], 'length', 'ended', 'writtenAt', 'waiting')
if not log[1] then return nil end
local at, pieces = tonumber(ARGV[1]), {}
for _, entry in ipairs(redis.call('XRANGE', KEYS[2], string.format('%d-0', at + 1), '+', 'COUNT', 256)) do
  local stop, bytes = tonumber(string.match(entry[1], '%d+')), entry[2][2]
  if stop - at > #bytes then return nil end
  pieces[#pieces + 1] = string.sub(bytes, at - stop)
  at = stop
end
local whole = at >= tonumber(log[1])
if #pieces == 0 and not whole then return nil end
redis.call('HSET', KEYS[1], 'readAt', now)
if #pieces == 0 and ARGV[2] ~= '' and not string.find(log[4] or '', ARGV[2], 1, true) then
  redis.call('HSET', KEYS[1], 'waiting', (log[4] or '') .. ' ' .. ARGV[2])
end
return { table.concat(pieces), (log[2] and whole) and 1 or 0, now - log[3] }`;

/** ARGV: how long to remember a stop that came before its log. */
export const STOP: string = `redis.call('HSET', KEYS[1], 'stopped', 1)
if redis.call('HEXISTS', KEYS[1], 'length') == 1 then return 1 end
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return 0`;
