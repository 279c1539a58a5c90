"""Each clock of the expiring filter."""

import time
from datetime import timedelta

import pytest

from maybeset import Filter, UnsupportedError


def test_the_caller_s_ticks():
    recent = Filter(100, 1e-6, window=100)
    recent.update(["a", "b"])
    recent.advance_to(100)
    assert recent.add("a") is False
    recent.save("recent.filter")
    for twin in [recent, Filter.load("recent.filter"), Filter.load("recent.filter", mmap=True)]:
        assert (twin.window, twin.now, "b" in twin) == (100, 100, True)
        twin.advance_to(110)
        twin.advance_to(0)
        for later in [twin, twin.copy(), Filter.from_bytes(twin.to_bytes())]:
            assert later.contains_many(["a", "b"]) == [True, False]


def test_the_last_keys_added():
    keys = [*range(30), 25, 0, 0, 3]
    singly, together = (Filter(12, 1e-6, variant="expiring:last=10") for _ in range(2))
    assert [singly.add(key) for key in keys] == together.add_many(keys) == [True] * 30 + [False, True, False, True]
    assert singly == together
    assert singly.now == len(keys)


def test_the_wall_clock_forgets():
    recent = Filter.from_keys(["a"], 1e-6, window=timedelta(milliseconds=20))
    recent.save("recent.filter")
    time.sleep(0.05)
    for twin in [recent, Filter.load("recent.filter"), Filter.load("recent.filter", mmap=True)]:
        assert "a" not in twin
        assert twin.contains_many(["a"]) == [False]
        assert not twin
        assert twin == Filter.load("recent.filter")


@pytest.mark.parametrize("add", [Filter.add, lambda recent, key: recent.update([key])])
def test_a_key_is_added_at_the_present_time(add):
    window = 0.2
    recent = Filter(100, 1e-6, window=timedelta(seconds=window))
    time.sleep(window * 1.2)
    # A stalled machine can let the key expire rightly, and then the test tries again.
    while True:
        twin, start = recent.copy(), time.time()
        add(twin, "a")
        found = "a" in twin
        if time.time() - start < window:
            break
    assert found


def test_only_ticks_can_be_moved():
    timed = Filter(100, window=timedelta(hours=1))
    assert (timed.now, Filter(100).now, Filter(100).window) == (None, None, None)
    with pytest.raises(UnsupportedError, match="wall clock"):
        timed.advance_to(5)
    with pytest.raises(UnsupportedError, match="expiry"):
        Filter(100).advance_to(5)
