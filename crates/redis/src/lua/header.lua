#!lua flags=allow-oom
-- Every change to a header. ARGV: step, the caller's id, its lease in ms, its task, then fields to set.
-- Returns an outcome, the number of shards that may exist, and 1 if it found what a push left.
local header, step, id, task = KEYS[1], ARGV[1], ARGV[2], ARGV[4]
local version, state, owner, expires, shards, held_for =
  unpack(redis.call('HMGET', header, 'version', 'state', 'id', 'expires', 'shards', 'task'))
-- A later layout has another version. A header that has none is damaged, and can only be deleted.
if version ~= '1' and (version or step ~= 'seize') and redis.call('EXISTS', header) == 1 then
  return {'foreign', 0, 0}
end
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function hold(...)
  redis.call('HSET', header, 'version', 1, 'id', id, 'expires', now + ARGV[3], 'task', task .. ' ' .. id, ...)
end

-- The first release records no task, and leaves an earlier holder's in place: hence the id in it.
-- What such a worker was building may have been a push.
local function was_push()
  if state == 'deleting' then return held_for == 'push ' .. tostring(owner) end
  return held_for ~= 'create ' .. tostring(owner)
end

local outcome, remains = state or 'absent', 0
if step == 'seize' then
  if state ~= 'ready' and redis.call('EXISTS', header) == 1 then outcome = 'deleting' end
  hold('state', 'deleting')
elseif step == 'claim' then
  if state ~= 'ready' then
    if state and owner ~= id and (tonumber(expires) or 0) > now then return {'busy', 0, 0} end
    if state and was_push() then
      if task ~= 'push' then return {'remains', 0, 1} end
      remains = 1
    end
    hold('state', state or 'claimed')
  end
elseif owner ~= id then
  outcome = 'lost'
elseif step == 'publish' then
  hold('state', 'ready', unpack(ARGV, 5))
  redis.call('HDEL', header, 'task')
elseif state ~= 'ready' then
  if step == 'release' then redis.call('DEL', header) else hold(unpack(ARGV, 5)) end
end
return {outcome, math.max(tonumber(shards) or 0, 0), remains}
