#!lua
-- KEYS: the shard, and its receipts if one is to be kept.
-- ARGV: stamp, the lowest write count to accept, lines per key, '1' to write even if no key is new,
-- the receipt's field, label and lifetime in ms; then each line's first and last offset, and its bits.
-- Returns the write count before and after, and a bit for each key that was new.
local call, shard, receipts = redis.call, KEYS[1], KEYS[2]
local read, write, bor = struct.unpack, struct.pack, bit.bor
local WORDS, FIRST_LINE = '<iiiiiiiiiiiiiiii', 8
local FEW_RECEIPTS, MOST_RECEIPTS = 16, 1024

local prefix = call('GETRANGE', shard, '0', '15')
if #prefix < 16 or prefix:sub(1, 8) ~= ARGV[1] then return false end
local high, low = read('>II', prefix, 9)
local writes = high * 2 ^ 32 + low
if writes < tonumber(ARGV[2]) then return {writes, writes, ''} end

-- Spelt out, because tables and a loop cost more than the two commands on the line.
local function unite(line, bits)
  local a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p = read(WORDS, line)
  local A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P = read(WORDS, bits)
  return write(WORDS, bor(a, A), bor(b, B), bor(c, C), bor(d, D), bor(e, E), bor(f, F), bor(g, G), bor(h, H),
    bor(i, I), bor(j, J), bor(k, K), bor(l, L), bor(m, M), bor(n, N), bor(o, O), bor(p, P))
end

-- Drops the receipts whose time is up, or all if there are too many, and says whether any went.
local function prune(count)
  if count >= MOST_RECEIPTS then return call('DEL', receipts) == 1 end
  local now, all, old = read('>d', ARGV[6]) - ARGV[7], call('HGETALL', receipts), {}
  for i = 1, #all, 2 do
    if all[i] ~= 'from' and read('>d', all[i + 1]) < now then old[#old + 1] = all[i] end
  end
  return #old > 0 and call('HDEL', receipts, unpack(old)) > 0
end

-- `from` is the write count since which no receipt has been dropped.
local function keep(receipt)
  if call('HSET', receipts, ARGV[5], receipt) == 1 then
    local count = call('HLEN', receipts)
    if count == 1 or count >= FEW_RECEIPTS and bit.band(count, count - 1) == 0 and prune(count) then
      call('HSET', receipts, 'from', writes, ARGV[5], receipt)
      call('PEXPIRE', receipts, ARGV[7], 'NX')
    end
  end
  call('PEXPIRE', receipts, ARGV[7], 'GT')
end

local changed, new, step = {}, {}, 3 * ARGV[3]
local byte, weight = 0, 256
for first = FIRST_LINE, #ARGV, step do
  if weight == 256 then byte, weight, new[byte + 1] = byte + 1, 1, 0 end
  local is_new = false
  for i = first, first + step - 1, 3 do
    local line = changed[ARGV[i]] or call('GETRANGE', shard, ARGV[i], ARGV[i + 1])
    if #line < 64 then return false end
    local united = unite(line, ARGV[i + 2])
    if united ~= line then changed[ARGV[i]], is_new = united, true end
  end
  if is_new then new[byte] = new[byte] + weight end
  weight = 2 * weight
end
local answers = string.char(unpack(new))

if next(changed) == nil then
  if ARGV[4] == '1' then call('SETRANGE', shard, '0', ARGV[1]) end
  return {writes, writes, answers}
end
-- The bits come last. A script that is refused a command keeps what it has written.
if receipts then keep(ARGV[6] .. answers) end
call('BITFIELD', shard, 'INCRBY', 'i64', '64', '1')
for offset, line in pairs(changed) do call('SETRANGE', shard, offset, line) end
return {writes, writes + 1, answers}
