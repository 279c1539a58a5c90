#!lua flags=allow-oom
-- ARGV: stamp. A shard with any other belongs to a later filter of the same name.
-- What is no string has an empty stamp.
local stamp = redis.pcall('GETRANGE', KEYS[1], 0, 7)
if (type(stamp) == 'string' and stamp or '') ~= ARGV[1] then return 0 end
return redis.call('UNLINK', KEYS[1])
