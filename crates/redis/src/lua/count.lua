#!lua flags=no-writes
-- ARGV: stamp, the shard's length. Returns the write count twice, as the scripts that write do, and the bits set.
if redis.call('GETRANGE', KEYS[1], 0, 7) ~= ARGV[1] then return false end
if redis.call('STRLEN', KEYS[1]) ~= tonumber(ARGV[2]) then return false end
local writes = redis.call('BITFIELD_RO', KEYS[1], 'GET', 'i64', 64)[1]
return {writes, writes, redis.call('BITCOUNT', KEYS[1], 16, -1)}
