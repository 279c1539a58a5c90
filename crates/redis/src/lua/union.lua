#!lua
-- KEYS: the shard, and a scratch key in its slot. ARGV: stamp, then bits behind 16 zero bytes.
-- Returns the write count before and after.
if redis.call('GETRANGE', KEYS[1], 0, 7) ~= ARGV[1] then return false end
-- BITOP would pad a shard that was cut short, and hide the loss.
if redis.call('STRLEN', KEYS[1]) ~= #ARGV[2] then return false end
redis.call('SET', KEYS[2], ARGV[2])
redis.call('BITOP', 'OR', KEYS[1], KEYS[1], KEYS[2])
redis.call('DEL', KEYS[2])
local writes = redis.call('BITFIELD', KEYS[1], 'INCRBY', 'i64', 64, 1)[1]
return {writes - 1, writes, ''}
