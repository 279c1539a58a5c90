"""Every released command, flag, exit status and JSON field still works."""

import json
from collections.abc import Iterator

from release import require
from session import Session

# Both releases run these in order. Between them they use every released flag.
SAME_OUTPUT: list[str] = [
    "build keys -o a --capacity 5000 --rate 0.1% --seed 3",
    "build more --output b --capacity 5e3 --rate 0.001 --seed 3",
    "build keys -o - --variant counting --memory 16KiB --quiet",
    "build keys -o - --bits 40000 --hashes 4",
    "build keys -o keyed --keyed",
    "build words -o w --trim -i --normalize nfkc --keep-blank",
    "build latin1 -o - --encoding latin1 --ignore-case",
    "build latin1 -o - --raw",
    "build ints -o g --format guava --key-type int --key-encoding int32 --capacity 2000",
    "check a probes",
    "check a more -v --skip-checksum",
    "check a more --invert-match --count",
    "check w words -c --trim --ignore-case --normalize nfkc --keep-blank",
    "check g ints --format guava --key-type int --key-encoding int32",
    "merge a b -o either",
    "check either probes",
    "merge a b --output - --intersect",
    "add a more",
    "check a more",
    "build keys -o c --variant cuckoo --capacity 4000",
    "remove c more",
    "check c keys",
    "dedup keys more",
    "dedup words -i --trim --normalize nfc --keep-blank",
    "dedup latin1 --encoding latin1 --keyed",
    "dedup keys --state s --variant blocked --capacity 10k --rate 1e-6 --seed 1",
    "dedup more --state s",
]
NO_MATCH: list[str] = [
    "check a strangers",
    "check a strangers -c",
]
ERRORS: list[str] = [
    "check missing keys",
    "check keys keys",
    "check a latin1",
    "check w words --key-type int",
    "build words -o - --key-type int",
    "build keys -o - --rate 2",
    "remove a keys",
    "merge a c -o -",
    "dedup keys --state s --seed 2",
    "unknown",
]
SAME_JSON: list[str] = [
    "info w --json",
    "info g --json --format guava",
    "plan --json --capacity 10M --rate 0.1%",
    "plan --json --capacity 5e9 --memory 4GB --variant blocked",
    "plan --json --capacity 1000 --bits 10000 --hashes 7",
    "plan --json --capacity 1M --removal --merging --favor speed",
    "plan --json --capacity 1M --unknown-size",
    "plan --json --capacity 1M --fixed-set --favor space",
]
# These measure or draw at random, so only the names and types of their fields are compared.
SAME_FIELDS: list[str] = [
    "info keyed --json",
    "compare --json --keys 2000 --rate 5% --variant blocked --seed 1",
    "conform --json --variant fuse --effort quick --seed 0",
]
SAME_STATUS: list[str] = ["info a", "plan --capacity 1M", "completions bash", "--version", "-V", "help", "check -h"]
SAME_STATUS += ["conform --variant fuse --cells --html report.html"]

# `stored.shared` uses these, since they need a server.
USED_ELSEWHERE: set[str] = {"push", "pull"}


def fields(value: object, path: str = "") -> Iterator[tuple[str, object]]:
    """Each leaf of a JSON value with its path, in which an item of a list goes by its variant."""
    if isinstance(value, dict):
        for name, item in value.items():
            yield from fields(item, f"{path}.{name}")
    elif isinstance(value, list):
        for item in value:
            yield from fields(item, f"{path}[{item.get('variant', '') if isinstance(item, dict) else ''}]")
    else:
        yield path, value


def facts(line: str, output: bytes) -> set[tuple[str, object]]:
    """What a script may rely on in this JSON. A `reason` is prose, like a message."""
    leaves = fields(json.loads(output))
    return {(path, type(it) if line in SAME_FIELDS or path.endswith(".reason") else it) for path, it in leaves}


def check(released: Session, today: Session) -> str:
    lines = SAME_OUTPUT + NO_MATCH + ERRORS + SAME_JSON + SAME_FIELDS + SAME_STATUS
    used = {word for line in lines for word in line.split()} | USED_ELSEWHERE | {"--help"}
    flags = 0
    for command in sorted(released.commands()):
        theirs = released.flags(command)
        gone = theirs - today.flags(command)
        require(not gone, f"`{command}` has lost {sorted(gone)}")
        unused = {command, *(flag.split()[0] for flag in theirs)} - used
        require(not unused, f"no line in {__file__} uses {sorted(unused)}")
        flags += len(theirs)

    for line in lines:
        then, now = released.run(line), today.run(line)
        status = 1 if line in NO_MATCH else 2 if line in ERRORS else 0
        require(then.status == now.status == status, f"`{line}` exits with {now.status}, and did with {then.status}")
        if line in SAME_OUTPUT + NO_MATCH + ERRORS:
            require(then.output == now.output, f"`{line}` prints something else")
        elif line not in SAME_STATUS:
            lost = facts(line, then.output) - facts(line, now.output)
            require(not lost, f"`{line}` no longer prints {sorted(map(str, lost))}")
    return f"{flags} flags are still there, and {len(lines)} command lines behave alike"
