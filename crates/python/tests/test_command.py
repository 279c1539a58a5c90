"""The same settings and keys give the same file as the command does."""

from datetime import timedelta
from pathlib import Path

import pytest

from maybeset import Filter

WORDS = [f"Wört-{number}" for number in range(3000)]
RULES = {"trim": True, "ignore_case": True, "normalize": "nfkc"}


def assert_same_file(ours):
    ours.save("ours.filter")
    assert Path("ours.filter").read_bytes() == Path("theirs.filter").read_bytes()


@pytest.mark.parametrize(
    "variant",
    [
        "blocked",
        "standard",
        "partitioned:geometry=pybloom",
        "counting:bits=8",
        "scalable:growth=4",
        "expiring:ticks=60",
    ],
)
def test_key_by_key(command, variant):
    command("build", "-o", "theirs.filter", "--variant", variant, "--capacity", 3000, "--rate", 0.001, lines=WORDS)
    ours = Filter(3000, 0.001, variant=variant)
    ours.update(WORDS)
    assert_same_file(ours)


@pytest.mark.parametrize("variant", ["blocked", "cuckoo", "fuse"])
@pytest.mark.parametrize(
    ("flags", "settings", "keys"),
    [
        (["--seed", 7], {"seed": 7}, WORDS),
        (["--trim", "--ignore-case", "--normalize", "nfkc"], RULES, WORDS),
        (["--key-type", "int"], {"key_type": "int"}, [*range(-500, 500), 2**63, 2**64, 2**127, -(2**100)]),
        (["--key-type", "ip"], {"key_type": "ip"}, ["10.0.0.1", "::1"]),
    ],
)
def test_from_keys(command, variant, flags, settings, keys):
    command("build", "-o", "theirs.filter", "--variant", variant, *flags, lines=keys)
    assert_same_file(Filter.from_keys(keys, variant=variant, **settings))


def test_both_give_the_same_answers(command):
    command("build", "-o", "theirs.filter", "--keyed", "--ignore-case", "--capacity", 2000, lines=WORDS[:1000])
    ours = Filter.load("theirs.filter")
    ours.update(WORDS[1000:2000])
    ours.save("ours.filter")
    probes = [word.upper() for word in WORDS]
    found = command("check", "ours.filter", lines=probes)
    assert found[:2000] == probes[:2000]
    assert found == [probe for probe in probes if probe in ours]


def test_a_timed_file_goes_both_ways(command):
    command("build", "-o", "timed.filter", "--variant", "expiring:window=1h", "--capacity", 100, lines=["a"])
    timed = Filter.load("timed.filter")
    assert timed.window == timedelta(hours=1)
    assert timed.add_many(["a", "b"]) == [False, True]
    timed.save("timed.filter")
    assert command("check", "timed.filter", lines="abc") == ["a", "b"]


def test_both_count_records_alike(command):
    # The bytes can differ here: they depend on the steps in which time moved.
    command("build", "-o", "theirs.filter", "--variant", "expiring:last=1000", "--capacity", 3000, lines=WORDS)
    ours, theirs = Filter(3000, variant="expiring:last=1000"), Filter.load("theirs.filter")
    ours.update(WORDS)
    assert ours.now == theirs.now == len(WORDS)
    assert ours.contains_many(WORDS) == theirs.contains_many(WORDS)
