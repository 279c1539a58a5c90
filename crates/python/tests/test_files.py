"""Files and messages: our own, mapped, damaged, and other libraries'."""

import gzip
import json
import os
import pickle
import shutil
import sys
from pathlib import Path

import numpy
import pyarrow
import pybloom_live
import pytest

from maybeset import Filter, FormatError, FullError, UnsupportedError

unix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has other rules for files")


def test_the_golden_files_give_their_answers(root):
    files = sorted((root / "crates/maybeset/tests/golden/files").glob("*.filter"))
    assert len(files) > 25
    for file in files:
        expected, loaded = json.loads(file.with_suffix(".json").read_text()), Filter.load(file)
        assert loaded.to_bytes() == file.read_bytes()[8:], file
        # The answers of one that goes by the wall clock are those of another day.
        if loaded.window is None or loaded.now is not None:
            members, probes = expected["members"], expected["probes"]
            keys = [f"key-{key};" * (1 + key % 50) if key % 2 else key for key in range(probes)]
            found = numpy.flatnonzero(loaded.contains_many(keys)).tolist()
            assert found == [*range(members), *expected["false_positives"]], file


def test_damage_is_named():
    whole = Filter.from_keys(range(100), variant="standard").to_bytes()
    for length in range(len(whole)):
        with pytest.raises(FormatError):
            Filter.from_bytes(whole[:length])
    Path("bad.filter").write_bytes(whole[:-16] + bytes([whole[-16] ^ 1]) + whole[-15:])
    for mmap in [False, True]:
        with pytest.raises(FormatError, match=r"bad\.filter: .*checksum"):
            Filter.load("bad.filter", mmap=mmap)
        assert Filter.load("bad.filter", mmap=mmap, verify=False).capacity == 100
    with pytest.raises(FormatError, match="over the limit of 10"):
        Filter.from_bytes(whole, max_bytes=10)
    with pytest.raises(FormatError, match=r"gzip.*unpack"):
        Filter.from_bytes(gzip.compress(whole))
    with pytest.raises(TypeError, match="bytes-like"):
        Filter.from_bytes("text")


def test_a_size_limit_binds_copies_too():
    received = Filter.from_bytes(Filter(10, variant="scalable").to_bytes(), max_bytes=4096).copy()
    with pytest.raises(FullError):
        received.update(range(100_000))
    assert received.nbytes <= 4096


@unix_only
@pytest.mark.parametrize("mmap", [False, True])
def test_errors_of_the_system(mmap):
    with pytest.raises(FileNotFoundError) as caught:
        Filter.load(Path("absent.filter"), mmap=mmap)
    assert caught.value.filename == "absent.filter"
    with pytest.raises(FileNotFoundError, match="absent/seen"):
        Filter(10).save("absent/seen.filter")
    with pytest.raises(IsADirectoryError):
        Filter.load(".", mmap=mmap)
    Path("empty").touch()
    with pytest.raises(FormatError, match="empty"):
        Filter.load("empty", mmap=mmap)


def test_a_mapped_filter_is_read_only():
    seen = Filter.from_keys(["a"], capacity=100, variant="counting")
    seen.save("seen.filter")
    mapped = Filter.load("seen.filter", mmap=True)
    assert repr(mapped).endswith("mapped>")
    for change in [mapped.add, mapped.remove, lambda key: mapped.update([key]), lambda _: mapped.clear()]:
        with pytest.raises(UnsupportedError, match=r"copy\(\)"):
            change("a")
    assert mapped.copy().add("b")
    assert mapped | mapped == seen | mapped == seen | seen
    assert pickle.loads(pickle.dumps(mapped)) == seen


@unix_only
@pytest.mark.parametrize(
    "overwrite",
    [lambda: shutil.copyfile("other.filter", "live.filter"), lambda: os.truncate("live.filter", 0)],
)
@pytest.mark.parametrize(
    "use",
    [
        lambda live: 5 in live,
        lambda live: live.contains_many(numpy.arange(1000)),
        lambda live: live.save("copy.filter"),
        lambda live: live == Filter.load("other.filter"),
        Filter.to_bytes,
        Filter.copy,
        Filter.estimated_count,
    ],
)
def test_an_overwritten_map_gives_no_wrong_answer(overwrite, use):
    Filter.from_keys(range(1000), capacity=100_000).save("live.filter")
    Filter(100_000).save("other.filter")
    live = Filter.load("live.filter", mmap=True)
    overwrite()
    with pytest.raises(OSError, match="overwritten"):
        use(live)
    assert sorted(os.listdir()) == ["live.filter", "other.filter"]


@unix_only
def test_saving_over_a_mapped_file_leaves_the_map_whole():
    Filter.from_keys(range(1000)).save("live.filter")
    live = Filter.load("live.filter", mmap=True)
    Filter(10).save("live.filter")
    assert all(live.contains_many(range(1000)))


@pytest.mark.parametrize("kind", [pybloom_live.BloomFilter, pybloom_live.ScalableBloomFilter])
@pytest.mark.parametrize(
    ("encoding", "key"),
    [(None, lambda n: f"é{n}"), (None, lambda n: (-3) ** (n % 100) + n), ("bytes-repr", lambda n: b"\xff'%d" % n)],
)
def test_pybloom_both_ways(kind, encoding, key):
    theirs, keys = kind(400, 0.01), [key(number) for number in range(2000)]
    for member in keys[:300]:
        theirs.add(member)
    with open("theirs.bloom", "wb") as file:
        theirs.tofile(file)
    ours = Filter.load("theirs.bloom", "pybloom", encoding)
    assert ours.contains_many(keys) == [key in ours for key in keys] == [key in theirs for key in keys]
    assert ours == pickle.loads(pickle.dumps(ours)) == ours.copy()
    ours.update(keys[300:350])
    ours.save("ours.bloom")
    with open("ours.bloom", "rb") as file:
        back = kind.fromfile(file)
    assert all(key in back for key in keys[:350])


def test_pybloom_s_bytes_are_not_its_text(root):
    file = root / "crates/interop/tests/fixtures/pybloom/v4-w2-xxh128.bin"
    with pytest.raises(TypeError, match="bytes-repr"):
        assert b"key-1" in Filter.load(file, "pybloom")
    with pytest.raises(TypeError, match="utf8"):
        assert "key-1" in Filter.load(file, "pybloom", "bytes-repr")
    with pytest.raises(FullError, match="full"):
        Filter.load(file, "pybloom").update(range(1000))


@pytest.mark.parametrize(
    ("file", "format", "encoding", "keys"),
    [
        ("pybloom/v3-w2-md5.bin", "pybloom-md5", None, ["key-1", "key-2"]),
        ("guava/mitz64-unencoded-chars.bin", "guava", "utf16", ["key-1", "key-2"]),
        ("guava/mitz64-int32.bin", "guava", "int32", [0, -1]),
        ("spark/v2-int64.bin", "spark", "int64", [0, -1]),
        ("parquet/duckdb-string.bitset", "parquet", None, ["key-1", "key-2"]),
    ],
)
def test_other_formats(root, file, format, encoding, keys):
    file = root / "crates/interop/tests/fixtures" / file
    loaded = Filter.load(file, format=format, encoding=encoding)
    assert loaded.contains_many(pyarrow.array([None, *keys])).tolist() == [False, True, True]
    assert loaded.to_bytes() == file.read_bytes()
    assert all((loaded | loaded).contains_many(keys))
    with pytest.raises(ValueError, match="differ in format"):
        loaded | Filter(10)


def test_the_wrong_format_or_key_is_named(root):
    file = root / "crates/interop/tests/fixtures/guava/mitz64-int64.bin"
    with pytest.raises(FormatError, match="give format='guava'"):
        Filter.load(file)
    with pytest.raises(FormatError, match="leave out format"):
        Filter.from_bytes((root / "crates/maybeset/tests/golden/files/blocked.filter").read_bytes(), "guava")
    with pytest.raises(ValueError, match="int64 keys") as caught:
        Filter.load(file, "guava", "int64").contains_many([0, None, "text"])
    assert caught.value.index == 2
    for arguments in [{"encoding": "utf8"}, {"format": "guava", "mmap": True}, {"format": "guava", "max_bytes": 9}]:
        with pytest.raises(ValueError, match="format"):
            Filter.load(file, **arguments)
