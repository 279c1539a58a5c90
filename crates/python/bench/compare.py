"""Times maybeset against rbloom and abloom, and prints the table for docs/python.md.

Every contender runs once in each round, so that all meet the same state of the machine, and each
figure is the median of the rounds. Loops are timed with the interpreter's own share included.
"""

import argparse
import gc
import random
import statistics
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import abloom
import numpy
import polars
import pyarrow
import rbloom

import maybeset

RATE = 0.01
OURS, RBLOOM, ABLOOM = "maybeset", "rbloom", "abloom"
CONTENDERS: dict[str, Callable[[int], Any]] = {
    OURS: lambda count: maybeset.Filter(count, RATE),
    RBLOOM: lambda count: rbloom.Bloom(count, RATE),
    ABLOOM: lambda count: abloom.BloomFilter(count, RATE, serializable=True),
}

Keys = Sequence[int] | Sequence[str]
# Nanoseconds a key, by contender and operation.
Times = dict[tuple[str, str], float]


def add_each(seen: Any, keys: Keys) -> None:
    for key in keys:
        seen.add(key)


def query_each(seen: Any, keys: Keys) -> None:
    for key in keys:
        key in seen  # noqa: B015


def make_keys(kind: str, count: int) -> tuple[Keys, Keys]:
    """Members, and as many probes, of which half are members. Each list's objects lie in its order."""
    generator = random.Random(1)
    numbers = [generator.getrandbits(63) for _ in range(count + count // 2)]
    probes = numbers[count // 2 :]
    generator.shuffle(probes)
    if kind == "integers":
        return numpy.array(numbers[:count]).tolist(), numpy.array(probes).tolist()
    url = "https://example.org/articles/{:016x}?page=1".format
    return [*map(url, numbers[:count])], [*map(url, probes)]


def measure(kind: str, count: int, rounds: int) -> Times:
    members, probes = make_keys(kind, count)
    columns: dict[str, object] = {"Arrow": pyarrow.array(probes), "polars": polars.Series(probes)}
    if kind == "integers":
        columns["numpy"] = numpy.array(probes)
    samples: defaultdict[tuple[str, str], list[float]] = defaultdict(list)

    def clock(name: str, operation: str, call: Callable[..., Any], *arguments: object) -> Any:
        start = time.perf_counter_ns()
        result = call(*arguments)
        samples[name, operation].append((time.perf_counter_ns() - start) / count)
        return result

    for _ in range(rounds):
        for name, make in CONTENDERS.items():
            singly, together = make(count), make(count)
            clock(name, "add", add_each, singly, members)
            clock(name, "in", query_each, singly, probes)
            clock(name, "update(list)", together.update, members)
            found = sum(map(together.__contains__, probes))
            assert count / 2 <= found <= count / 2 * (1 + 2 * RATE), (name, found)
            assert singly == together
            for library, column in columns.items() if name == OURS else ():
                assert clock(name, f"contains_many({library})", together.contains_many, column).sum() == found
    return {row: statistics.median(times) for row, times in samples.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keys", type=int, default=1_000_000)
    parser.add_argument("--rounds", type=int, default=9)
    options = parser.parse_args()
    gc.disable()
    print("| Keys | Call | maybeset, ns | rbloom, ns | abloom, ns | Speed over rbloom | over abloom |")
    print("|---|---|--:|--:|--:|--:|--:|")
    for kind in ["integers", "URLs"]:
        times = measure(kind, options.keys, options.rounds)
        for (name, operation), ours in times.items():
            if name == OURS:
                # The others take no columns, so a loop of `in` is what their users write.
                theirs = [times.get((peer, operation), times[peer, "in"]) for peer in [RBLOOM, ABLOOM]]
                cells = [f"{each:.1f}" for each in [ours, *theirs]] + [f"{each / ours:.2f}" for each in theirs]
                print(f"| {kind} | `{operation}` | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
