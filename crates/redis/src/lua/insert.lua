#!lua
-- KEYS: the shard, and its receipts if one is to be kept.
-- ARGV: stamp, the lowest write count to accept, lines per key, '1' to write even if no key is new,
-- the receipt's field, label and lifetime in ms; then each line's first and last offset, and its bits.
-- Returns the write count before and after, and a bit for each key that was new.
-- It defines no functions, since every call would have to make them anew.
local ARGV, call, shard, receipts = ARGV, redis.call, KEYS[1], KEYS[2]
local read, write, bor = struct.unpack, struct.pack, bit.bor
local WORDS, FIRST_LINE, FEW_RECEIPTS, MOST_RECEIPTS = '<iiiiiiiiiiiiiiii', 8, 16, 1024

local prefix = call('GETRANGE', shard, '0', '15')
if #prefix < 16 then return false end
local stamp, high, low = read('>c8II', prefix)
if stamp ~= ARGV[1] then return false end
local writes = high * 2 ^ 32 + low
if writes < ARGV[2] + 0 then return {writes, writes, ''} end

-- Work out the new lines by their offsets, and the answers eight to a byte.
local changed, is_changed, step = {}, false, 3 * ARGV[3]
local answers, byte, weight = '', 0, 1
for first = FIRST_LINE, #ARGV, step do
  if weight == 256 then answers, byte, weight = answers .. write('B', byte), 0, 1 end
  local answer = 0
  for at = first, first + step - 1, 3 do
    local line = changed[ARGV[at]] or call('GETRANGE', shard, ARGV[at], ARGV[at + 1])
    if #line < 64 then return false end
    -- Lua's bit operations take 32 bits. They are spelt out to spare two tables for each line.
    local a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p = read(WORDS, line)
    local A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P = read(WORDS, ARGV[at + 2])
    local united = write(WORDS, bor(a, A), bor(b, B), bor(c, C), bor(d, D), bor(e, E), bor(f, F), bor(g, G), bor(h, H),
      bor(i, I), bor(j, J), bor(k, K), bor(l, L), bor(m, M), bor(n, N), bor(o, O), bor(p, P))
    if united ~= line then changed[ARGV[at]], answer, is_changed = united, weight, true end
  end
  byte, weight = byte + answer, 2 * weight
end
answers = answers .. write('B', byte)

if not is_changed then
  if ARGV[4] == '1' then call('SETRANGE', shard, '0', stamp) end
  return {writes, writes, answers}
end

-- Keep the receipt. `from` is the write count since which none has been dropped.
if receipts then
  local field, receipt, lifetime = ARGV[5], ARGV[6] .. answers, ARGV[7]
  if call('HSET', receipts, field, receipt) == 1 then
    -- A newcomer. Whenever their number has doubled, those whose time is up go.
    local count, dropped = call('HLEN', receipts), 0
    if count >= MOST_RECEIPTS then
      dropped = call('DEL', receipts)
    elseif count >= FEW_RECEIPTS and bit.band(count, count - 1) == 0 then
      local now, all = read('>d', receipt) - lifetime, call('HGETALL', receipts)
      for at = 1, #all, 2 do
        if all[at] ~= 'from' and read('>d', all[at + 1]) < now then dropped = call('HDEL', receipts, all[at]) end
      end
    end
    if count == 1 or dropped > 0 then
      call('HSET', receipts, 'from', writes, field, receipt)
      call('PEXPIRE', receipts, lifetime, 'NX')
    end
  end
  call('PEXPIRE', receipts, lifetime, 'GT')
end

-- The bits come last, since a script that is refused a command keeps what it has written.
call('SETRANGE', shard, '8', write('>II', (writes + 1) / 2 ^ 32, (writes + 1) % 2 ^ 32))
for offset, line in pairs(changed) do call('SETRANGE', shard, offset, line) end
return {writes, writes + 1, answers}
