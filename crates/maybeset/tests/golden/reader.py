"""A reader of maybeset filters that follows docs/format.md. It needs PyPI's xxhash.

    "apple" in Filter(Path("fruit.filter").read_bytes())

It makes every check that the page requires, and leaves out the one on the promised rate.
An expiring filter answers as of the time stored in it.
"""

import struct
from collections.abc import Callable, Iterator
from ipaddress import IPv4Address, IPv6Address
from itertools import pairwise

from xxhash import xxh3_64_intdigest

Key = str | bytes | int | IPv4Address | IPv6Address | tuple["Key", ...]
Probe = Callable[[bytes, int], bool]

MAGIC = b"\x89MAYBE\r\n"
A, C, WORD = 0xD1342543DE82EF95, 0x9E3779B97F4A7C15, 2**64 - 1


def require(condition: bool, what: str) -> None:
    if not condition:
        raise ValueError(f"bad {what}")


def encode(key: Key) -> bytes:
    if isinstance(key, str):
        return key.encode()
    if isinstance(key, int):
        require(-(2**127) <= key < 2**128, "integer key")
        size = 8 if -(2**63) <= key < 2**64 else 16
        return (key % (1 << 8 * size)).to_bytes(size, "little")
    if isinstance(key, IPv4Address):
        return key.packed
    if isinstance(key, IPv6Address):
        return (key.ipv4_mapped or key).packed
    if isinstance(key, tuple):
        return b"".join(struct.pack("<Q", len(part)) + part for part in map(encode, key))
    return key


def siphash13(secret: bytes, data: bytes) -> int:
    k0, k1 = struct.unpack("<QQ", secret)
    v: list[int] = [k0 ^ 0x736F6D6570736575, k1 ^ 0x646F72616E646F6D, k0 ^ 0x6C7967656E657261, k1 ^ 0x7465646279746573]

    def sip_round() -> None:
        for a, b, turn_b, turn_a in (0, 1, 13, 32), (2, 3, 16, 0), (0, 3, 21, 0), (2, 1, 17, 32):
            v[a] = (v[a] + v[b]) & WORD
            v[b] = (v[b] << turn_b | v[b] >> 64 - turn_b) & WORD ^ v[a]
            v[a] = (v[a] << turn_a | v[a] >> 64 - turn_a) & WORD

    for (word,) in struct.iter_unpack("<Q", data + bytes(7 - len(data) % 8) + bytes([len(data) % 256])):
        v[3] ^= word
        sip_round()
        v[0] ^= word
    v[2] ^= 0xFF
    for _ in range(3):
        sip_round()
    return v[0] ^ v[1] ^ v[2] ^ v[3]


def mulhi(a: int, b: int) -> int:
    return (a & WORD) * b >> 64


def field(table: bytes, index: int, width: int) -> int:
    start = index * width
    return int.from_bytes(table[start // 8 : start // 8 + 9], "little") >> start % 8 & (1 << width) - 1


def scattered(h: int, m: int, k: int, stride: int = 0) -> Iterator[int]:
    for i in range(k):
        h = (h * A + C) & WORD
        yield i * stride + mulhi(h, m)


def blocked(h: int, m: int, k: int) -> list[int]:
    def pick(line: int, p: int) -> list[int]:
        return [512 * line + 64 * i + (p >> 58 - 6 * i & 63) for i in range(8)]

    blocks, p = m // (64 * k), h * A & WORD
    block = mulhi(h, blocks)
    if k == 8:
        return pick(block, p)
    start = block - block % 32
    other = start + ((p & 0xFFFF) * min(32, blocks - start) >> 16)
    return pick(2 * block, p) + pick(2 * other + 1, p * A & WORD)


def cuckoo(h: int, buckets: int, w: int) -> tuple[list[int], int]:
    half = buckets // 2
    first, fingerprint = mulhi(h, half), 1 + mulhi(h * half, 2**w - 1)
    x = fingerprint * C & WORD
    y = (x ^ x >> 32) * A & WORD
    return [first, half + (first + mulhi(fingerprint << 64 - w | y >> w, half)) % half], fingerprint


def layout(variant: str, parameters: list[int], table_length: int) -> tuple[int, Probe]:
    """The bits in the table, and the test of a hash against it."""
    match variant, parameters:
        case "standard", [m, k] if m >= 1 and 1 <= k <= 255:
            return m, lambda table, h: all(field(table, bit, 1) for bit in scattered(h, m, k))
        case "partitioned", [m, k] if m >= 1 and 1 <= k <= 255:
            return m * k, lambda table, h: all(field(table, bit, 1) for bit in scattered(h, m, k, stride=m))
        case "counting", [m, k, 4 | 8 as w] if m >= 1 and 1 <= k <= 255:
            return m * w, lambda table, h: all(field(table, counter, w) for counter in scattered(h, m, k))
        case "blocked", [m, 8 | 16 as k] if m >= 1 and m % (64 * k) == 0:
            return m, lambda table, h: all(field(table, bit, 1) for bit in blocked(h, m, k))
        case "scalable", [_, _, _, most, _, *rest] if len(rest) in range(4, 1001, 4) and table_length <= most <= 2**53:
            rate, growth, tightening = struct.unpack("<3d", struct.pack("<3Q", *parameters[:3]))
            require(2**-1022 <= rate < 1 and 1.25 <= growth <= 64 and 0.1 <= tightening <= 0.99, "growth")
            stages: list[tuple[slice, Probe]] = []
            end = 0
            for capacity, kind, m, k in zip(*[iter(rest)] * 4, strict=True):
                require(capacity >= 1 and kind <= 1 and m % 512 == 0, "stage")
                stages.append((slice(end, end + m // 8), layout(["blocked", "standard"][kind], [m, k], m // 8)[1]))
                end += m // 8
            return end * 8, lambda table, h: any(probe(table[part], h) for part, probe in stages)
        case "cuckoo", [b, w] if b >= 2 and b % 2 == 0 and 4 <= w <= 57:

            def in_either(table: bytes, h: int) -> bool:
                buckets, fingerprint = cuckoo(h, b, w)
                return any(field(table, 4 * j + slot, w) == fingerprint for j in buckets for slot in range(4))

            return 4 * b * w, in_either
        case "expiring", [b, w, window, 0 | 1 | 2 as clock, *times] if b >= 2 and b % 2 == 0 and 5 <= w <= 53:
            require(window >= 1 and (len(times) == 3 or (not times and clock == 2)), "window or clock")
            require(times == sorted(times), "order of times")
            start, swept, now = times or (0, 0, 0)
            base, present = ((time - start) * 12 // window for time in (swept, now))

            def lives_in_either(table: bytes, h: int) -> bool:
                buckets, fingerprint = cuckoo(h, b, w)
                entries = (divmod(field(table, 4 * j + slot, w + 4), 2**w) for j in buckets for slot in range(4))
                ages = ((base - stamp) % 16 + present - base for stamp, held in entries if held == fingerprint)
                return any(age <= 12 for age in ages)

            return 4 * b * (w + 4), lives_in_either
        case "fuse", [s, length, w, multiplier, n] if 3 <= s <= 2**18 and 1 <= w <= 57 and n <= s * length:
            require(2 <= length <= 2**20 and length.bit_count() == 1 and multiplier % 2 == 1, "fuse parameters")

            def xors_to_fingerprint(table: bytes, h: int) -> bool:
                x = (h ^ h >> 32) * multiplier & WORD
                y = (x ^ x >> 32) * C & WORD
                first = (x >> 24) * (s - 2) >> 40 - (length.bit_length() - 1)
                second, third = (first + length) ^ (y >> 44) % length, (first + 2 * length) ^ (y >> 24) % length
                return n != 0 and field(table, first, w) ^ field(table, second, w) ^ field(table, third, w) == x % 2**w

            return s * length * w, xors_to_fingerprint
    raise ValueError(f"unknown variant or bad parameters: {variant!r} {parameters}")


class Cursor:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, count: int) -> bytes:
        require(self.at + count <= len(self.data), "length")
        self.at += count
        return self.data[self.at - count : self.at]

    def u64(self) -> int:
        return int.from_bytes(self.take(8), "little")

    def varint(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            (byte,) = self.take(1)
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        require(byte < 0x80 and number <= WORD and (byte != 0 or shift == 0), "varint")
        return number

    def sized(self) -> bytes:
        return self.take(self.varint())


class Filter:
    """A file's contents, or a message. Raises ValueError if it is not valid."""

    def __init__(self, data: bytes) -> None:
        message = Cursor(data.removeprefix(MAGIC))
        require(message.take(1) == b"\x01", "version")
        sealed, self.table = message.sized(), message.sized()
        require(message.at == len(message.data) and len(sealed) <= 65536, "length")
        require(xxh3_64_intdigest(sealed[:-8]) == Cursor(sealed[-8:]).u64(), "header checksum")

        header = Cursor(sealed[:-8])
        self.variant = header.sized().decode()
        self.hash = read_hash(header)
        self.capacity: int = header.varint()
        self.rate: float = struct.unpack("<d", header.take(8))[0]
        require(self.capacity >= 1 and 2**-1022 <= self.rate <= 1, "capacity or rate")
        parameters = [header.varint() for _ in range(header.varint())]
        entries = [(header.sized(), header.sized()) for _ in range(header.varint())]
        require(all(one[0] < other[0] for one, other in pairwise(entries)), "order of metadata")
        require(sum(len(name) + len(value) + 2 for name, value in entries) <= 32768, "size of metadata")
        self.metadata = {name.decode(): value.decode() for name, value in entries}
        require(header.u64() == xxh3_64_intdigest(self.table), "table checksum")
        padding, table_start = header.data[header.at :], len(MAGIC) + message.at - len(self.table)
        require(not any(padding) and len(padding) < 64 and table_start % 64 == 0, "padding")

        bits, self.probe = layout(self.variant, parameters, len(self.table))
        require(bits <= 2**56 and len(self.table) == (bits + 63) // 64 * 8, "table length")
        require(int.from_bytes(self.table[bits // 8 :], "little") >> bits % 8 == 0, "spare bits")

    def __contains__(self, key: Key) -> bool:
        return self.probe(self.table, self.hash(encode(key)))


def read_hash(header: Cursor) -> Callable[[bytes], int]:
    match header.take(1)[0]:
        case 0:
            seed = header.u64()
            return lambda key: xxh3_64_intdigest(key, seed)
        case 1:
            secret = header.take(16)
            return lambda key: siphash13(secret, key)
    raise ValueError("unknown hash")
