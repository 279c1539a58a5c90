"""No key is lost to an exception."""

import contextlib
import sys

import pyarrow
import pytest

from maybeset import Filter, FormatError, FullError


@pytest.mark.parametrize("index", [0, 1, 2047, 2048, 5000])
@pytest.mark.parametrize("kind", [list, iter, pyarrow.array])
def test_a_bad_key_keeps_those_before_it(kind, index):
    good = [None if key % 5 == 4 else str(key) for key in range(index)]
    seen = Filter(10_000, 1e-9, key_type="int")
    with pytest.raises(ValueError, match=f"stopped at index {index}") as caught:
        seen.add_many(kind([*good, "bad", "-1"]))
    assert caught.value.index == index
    assert list(caught.value.new) == seen.contains_many(good) == [key is not None for key in good]
    assert -1 not in seen


@pytest.mark.parametrize("kind", [list, iter, pyarrow.array])
def test_a_full_filter_says_where_it_stopped(kind):
    keys = [None if key % 3 == 0 else key for key in range(9000)]
    seen, source = Filter(3000, 1e-6, variant="cuckoo"), kind(keys)
    with pytest.raises(FullError) as caught:
        seen.add_many(source)
    index = caught.value.index
    assert index >= 4500
    assert list(caught.value.new) == seen.contains_many(keys[:index]) == [key is not None for key in keys[:index]]
    assert keys[index] not in seen
    if kind is iter:
        assert [caught.value.key, *source] == keys[index:]


def test_an_iterator_that_fails_loses_nothing():
    def keys():
        yield from range(10)
        raise ConnectionError("gone")

    seen = Filter(100)
    with pytest.raises(ConnectionError, match="gone"):
        seen.update(keys())
    assert all(seen.contains_many(range(10)))


def test_bad_settings_leave_an_iterator_unread():
    keys = iter(["a"])
    with pytest.raises(ValueError, match="rate"):
        Filter.from_keys(keys, 2)
    assert list(keys) == ["a"]


def test_a_key_may_use_the_filter_and_change_the_list():
    class Meddler:
        def __index__(self):
            seen.update(["inner"])
            keys.clear()
            return 7

    seen, keys = Filter(100, 1e-9), ["first", Meddler(), "last"]
    seen.update(keys)
    assert seen.contains_many(["first", 7, "inner"]) == [True] * 3


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on memory")
def test_running_out_of_memory_is_an_exception(script):
    code = """
        import resource
        from maybeset import Filter
        large = Filter(50_000_000)
        large.add("a")
        in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (in_use + (12 << 20), resource.RLIM_INFINITY))
        for call in [large.copy, large.to_bytes, lambda: large | large, lambda: Filter.from_keys(range(10**9))]:
            try:
                call()
            except MemoryError:
                print("a" in large, end=" ")
    """
    assert script(code) == "True True True True"


def test_add_keeps_no_memory():
    def add_all():
        for key in range(2000):
            seen.add(2**100 + key)
            with contextlib.suppress(TypeError):
                seen.add(1.5)
        return sys.getallocatedblocks()

    seen = Filter(100)
    first = add_all()
    assert add_all() - first < 500


def test_a_bad_encoding_is_not_blamed_on_the_file():
    with pytest.raises(ValueError, match="encoding") as caught:
        Filter.from_bytes(bytes(22), format="guava", encoding="float32")
    assert not isinstance(caught.value, FormatError)
