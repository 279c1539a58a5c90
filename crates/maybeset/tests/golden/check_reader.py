"""Checks reader.py against the test vectors of a page and a folder of golden files."""

import json
import re
import sys
from ipaddress import ip_address
from pathlib import Path

from xxhash import xxh3_64_intdigest

from reader import Cursor, Filter, Key, blocked, cuckoo, encode, layout, read_hash, scattered


def rows(page: str, heading: str) -> list[list[str]]:
    """The cells of the table whose heading starts so."""
    lines = page[page.index(f"\n| {heading} |") + 1 :].split("\n\n")[0].splitlines()[2:]
    assert lines, heading
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def numbers(cell: str) -> list[int]:
    return [int(number) for number in cell.split(",")]


def parse_key(cell: str) -> Key:
    if cell.startswith("("):
        return tuple(json.loads(f"[{cell[1:-1]}]"))
    key: Key = json.loads(cell) if re.fullmatch(r'".*"|-?\d+', cell) else ip_address(cell)
    return key


def check_page(page: str) -> None:
    for key, data, digest in rows(page, "Key | Bytes"):
        assert encode(parse_key(key)) == bytes.fromhex(data), key
        assert xxh3_64_intdigest(bytes.fromhex(data)) == int(digest, 16), key
    for function, stored, digest in rows(page, "Function | Stored as"):
        assert read_hash(Cursor(bytes.fromhex(stored)))(b"apple") == int(digest, 16), function

    h = xxh3_64_intdigest(b"apple")
    for variant, parameters, positions in rows(page, "Variant | Parameters | Positions"):
        m, k, *_ = numbers(parameters)
        if variant in ("blocked", "cuckoo"):
            found = blocked(h, m, k) if variant == "blocked" else cuckoo(h, m, k)[0]
        else:
            found = list(scattered(h, m, k, stride=m if variant == "partitioned" else 0))
        assert found == numbers(positions), variant
    for variant, parameters, data in rows(page, "Variant | Parameters | Table"):
        table = bytes.fromhex(data)
        _, probe = layout(variant, numbers(parameters), len(table))
        assert probe(table, h) and not probe(table, xxh3_64_intdigest(b"pear")), variant

    example = Filter(bytes.fromhex(page.split("```hex")[1].split("```")[0]))
    assert (example.capacity, example.rate, example.metadata) == (10, 0.05, {"note": "hi"})
    assert "apple" in example and 9 in example and "pear" not in example


def is_refused(data: bytes) -> bool:
    try:
        Filter(data)
    except ValueError:
        return True
    return False


def check_file(path: Path) -> int:
    """Returns the number of false positives, all of which were the recorded ones."""
    data, answers = path.read_bytes(), json.loads(path.with_suffix(".json").read_text())
    golden = Filter(data)
    present = [i for i in range(answers["probes"]) if (f"key-{i};" * (1 + i % 50) if i % 2 else i) in golden]
    assert present == [*range(answers["members"]), *answers["false_positives"]], path
    for at in range(len(data)):
        assert is_refused(data[:at]) and is_refused(data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]), path
    return len(answers["false_positives"])


def main(page: Path, folder: Path) -> None:
    check_page(page.read_text(encoding="utf-8"))
    counts = [check_file(path) for path in sorted(folder.glob("*.filter"))]
    assert counts, f"no golden files in {folder}"
    print(f"The reader agrees with {page} and {len(counts)} files, {sum(counts)} false positives included.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
