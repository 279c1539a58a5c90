"""A filter feels like a set."""

import copy
import operator
import pickle
import weakref
from datetime import timedelta

import pytest

import maybeset
from maybeset import Filter, FullError, UnsupportedError

GROWN = ["blocked", "standard", "partitioned", "counting:bits=8", "scalable", "cuckoo", "expiring:ticks=60"]
KEYS = [*range(300), *(f"key-{number}" for number in range(300)), b"\xff\x00", ""]


@pytest.mark.parametrize("variant", GROWN)
def test_add_and_clear(variant):
    seen = Filter(1000, 1e-6, variant=variant)
    assert not seen
    assert (seen.variant, seen.capacity, seen.rate) == (variant.split(":")[0], 1000, 1e-6)
    assert all(seen.add(key) is True for key in KEYS)
    assert seen.add(KEYS[0]) is False
    assert seen
    assert all(key in seen for key in KEYS)
    assert "other" not in seen
    assert seen.estimated_count() == pytest.approx(len(KEYS), rel=0.05)
    assert 0 < seen.estimated_rate() < seen.predicted_rate(1000) <= 1e-6
    seen.clear()
    assert seen == Filter(1000, 1e-6, variant=variant)


@pytest.mark.parametrize("variant", [*GROWN, "fuse"])
def test_copies_are_equal(variant):
    seen = Filter.from_keys(KEYS * 2, 1e-6, variant=variant, secret=bytes(range(16)))
    assert seen.capacity == len(KEYS)
    seen.save("seen.filter")
    for twin in [
        seen.copy(),
        copy.copy(seen),
        copy.deepcopy(seen),
        *(pickle.loads(pickle.dumps(seen, protocol)) for protocol in range(pickle.HIGHEST_PROTOCOL + 1)),
        Filter.from_bytes(seen.to_bytes()),
        Filter.from_bytes(bytearray(seen.to_bytes())),
        Filter.load("seen.filter"),
        Filter.load("seen.filter", mmap=True),
    ]:
        assert twin == seen
        assert all(twin.contains_many(KEYS))


@pytest.mark.parametrize("variant", [*GROWN, "fuse"])
def test_from_keys_within_a_budget(variant):
    seen = Filter.from_keys(KEYS, memory=20_000, variant=variant)
    assert seen.nbytes <= 20_000
    assert all(seen.contains_many(KEYS))


def test_a_copy_is_apart():
    seen = Filter(100)
    twin = seen.copy()
    twin.add("a")
    assert twin != seen
    assert "a" not in seen
    assert seen != set()
    assert weakref.ref(seen)() is seen
    with pytest.raises(TypeError, match="unhashable"):
        hash(seen)


@pytest.mark.parametrize("variant", ["counting", "cuckoo"])
def test_removal(variant):
    seen = Filter(100, 1e-6, variant=variant)
    seen.update(["a", "a", "b"])
    seen.remove("a")
    assert "a" in seen
    assert (seen.discard("a"), seen.discard("a")) == (True, False)
    with pytest.raises(KeyError, match="'a'"):
        seen.remove("a")
    assert "b" in seen


def test_what_a_variant_cannot_do():
    with pytest.raises(UnsupportedError, match="blocked filter does not support removal"):
        Filter(100).discard("a")
    with pytest.raises(UnsupportedError, match="merging"):
        Filter(100, variant="cuckoo") | Filter(100, variant="cuckoo")
    with pytest.raises(UnsupportedError, match="from its keys"):
        Filter(100, variant="fuse")
    fuse = Filter.from_keys(["a"], variant="fuse")
    for change in [lambda: fuse.add("b"), lambda: fuse.update(["b"]), fuse.clear]:
        with pytest.raises(UnsupportedError, match="read-only"):
            change()


@pytest.mark.parametrize("variant", ["blocked", "standard", "partitioned", "counting"])
def test_union_and_intersection(variant):
    def of(*keys):
        return Filter.from_keys(keys, 1e-9, capacity=100, variant=variant)

    left, right = of("a", "b"), of("b", "c")
    assert (left | right).contains_many(["a", "b", "c", "d"]) == [True, True, True, False]
    assert (left & right).contains_many(["a", "b", "c", "d"]) == [False, True, False, False]
    assert of("a").union(of("b"), of("c")) == of("a", "b", "c")
    assert left.intersection(right, of("c")).contains_many(["a", "b", "c"]) == [False] * 3
    assert left == of("a", "b")
    alias = left
    left |= left
    left &= right
    assert alias is left
    assert left.contains_many(["a", "b"]) == [False, True]


@pytest.mark.parametrize("merge", [operator.or_, operator.and_, operator.ior, operator.iand])
def test_unlike_filters_do_not_merge(merge):
    for settings, field in [({"seed": 1}, "seed"), ({"trim": True}, "key.trim"), ({"variant": "standard"}, "variant")]:
        with pytest.raises(ValueError, match=f"differ in {field}"):
            merge(Filter(100), Filter(100, **settings))
    with pytest.raises(TypeError, match="unsupported operand"):
        merge(Filter(100), {"a"})


def test_many_keys():
    seen = Filter(100, 1e-9)
    assert seen.update(["a", "b", "a"], iter([1, None]), range(3)) == 5
    assert seen.add_many(("c", "a", None, "c")) == [True, False, False, False]
    assert seen.contains_many(key for key in ["a", None, "z"]) == [True, False, False]
    assert seen.contains_many([]) == []
    for one in ["abc", b"abc", bytearray(b"abc")]:
        with pytest.raises(TypeError, match=r"use add\(\)"):
            seen.update(one)
    with pytest.raises(TypeError, match=r"use \|="):
        seen.update(seen)


def test_a_generator_sees_each_key_go_in():
    seen = Filter(100, 1e-6, variant="cuckoo")
    assert seen.update(key for key in ["a"] * 100 if key not in seen) == 1


def test_overfilling():
    seen = Filter(100)
    seen.update(range(100))
    assert not seen.is_over_capacity()
    seen.update(range(1000))
    assert seen.is_over_capacity()
    with pytest.raises(FullError, match="copies of one key"):
        Filter(100, variant="cuckoo").update(["a"] * 100)


def test_repr():
    seen = Filter(1000, 0.01, seed=7, ignore_case=True)
    assert repr(seen) == f"<Filter blocked: capacity=1000, rate=0.01, nbytes={seen.nbytes}, seed=7, key.case=fold>"
    assert repr(Filter(10, secret=b"s" * 16, window=timedelta(hours=1))).endswith("window=1:00:00, keyed>")
    assert "999999999 days" in repr(Filter(10, variant="expiring:window=10000000000d"))


def test_sizing():
    assert Filter(1e4) == Filter(10_000, 0.01, variant="blocked", seed=0)
    assert 900 < Filter(1000, memory=1000).nbytes <= 1000
    by_hand = Filter(variant="standard", geometry=(8000, 3))
    assert (by_hand.nbytes, by_hand.hashes) == (1000, 3)
    assert (Filter(10, seed=2**64 - 1).seed, Filter(10, secret=bytes(16)).seed) == (2**64 - 1, None)
    assert not Filter.from_keys([], variant="fuse")


@pytest.mark.parametrize(
    ("settings", "error", "message"),
    [
        ({"capacity": 0}, ValueError, "capacity"),
        ({"capacity": -1}, ValueError, "capacity must be a whole number"),
        ({"capacity": 2**64}, ValueError, "capacity must be a whole number"),
        ({"capacity": 1.5}, TypeError, "capacity must be a whole number"),
        ({"capacity": None}, ValueError, "two of capacity, rate and memory"),
        ({"capacity": 10**15}, MemoryError, "could not allocate"),
        ({"rate": 1}, ValueError, "rate"),
        ({"rate": float("nan")}, ValueError, "rate"),
        ({"rate": 1e-300}, ValueError, "hashes collide"),
        ({"variant": "bloom"}, ValueError, "expected one of standard"),
        ({"variant": "counting:bits=3"}, ValueError, "3"),
        ({"variant": "expiring"}, ValueError, "needs a window"),
        ({"variant": "cuckoo", "window": 5}, ValueError, "window does not go with"),
        ({"window": 0}, ValueError, "window"),
        ({"window": 60.0}, ValueError, "timedelta"),
        ({"window": timedelta(-1)}, ValueError, "negative"),
        ({"secret": b"short"}, ValueError, "16 bytes"),
        ({"secret": "s" * 16}, TypeError, "secret must be bytes"),
        ({"secret": bytes(16), "seed": 1}, ValueError, "not both"),
        ({"key_type": "float"}, ValueError, "key type"),
        ({"error_rate": 0.1}, TypeError, "unknown setting 'error_rate'"),
    ],
)
def test_bad_settings(settings, error, message):
    with pytest.raises(error, match=message):
        Filter(**{"capacity": 100, **settings})


def test_the_planner():
    plans = maybeset.plan(10_000, 0.001)
    assert {"blocked", "cuckoo", "fuse", "expiring"} <= plans.keys()
    assert plans["blocked"].nbytes == Filter(10_000, 0.001).nbytes
    assert plans["blocked"].rate <= 0.001
    assert plans == maybeset.plan(1e4, 0.001) != maybeset.plan(1e4)
    assert maybeset.plan(rate=0.001, memory=10_000)["standard"].capacity == pytest.approx(5564, rel=0.01)
    with pytest.raises(ValueError, match="rate"):
        maybeset.plan(100, 2)
    for needs, variant in [
        ({"removal": True}, "cuckoo"),
        ({"removal": True, "merging": True}, "counting"),
        ({"unknown_size": True}, "scalable"),
        ({"fixed_set": True}, "fuse"),
        ({"favor_speed": True}, "blocked"),
        ({"window": timedelta(minutes=5)}, "expiring"),
    ]:
        advice = maybeset.recommend(1_000_000, 0.001, **needs)
        assert "bits a key" in advice.reason
        assert Filter.from_keys(["a"], variant=advice.variant).variant == variant
