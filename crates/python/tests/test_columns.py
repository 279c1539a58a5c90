"""A column gives the same answers as its values one by one."""

import array
import collections
import ctypes
import gc
import mmap
from datetime import date

import numpy
import pandas
import polars
import pyarrow
import pyarrow.compute
import pytest

from maybeset import Filter

# Longer than two chunks, with repeats, nulls, and strings on both sides of a view's 12 bytes.
ROWS = 5000
TEXTS = [None if row % 7 == 3 else "é" * (row % 3) + "k" * (row % 17) + str(row % 19) for row in range(ROWS)]
TEXTS[5] = ""
BYTES = [text if text is None else b"\xff\0" + text.encode() for text in TEXTS]
INTS = [None if row % 7 == 3 else row * row % 4001 - 2000 for row in range(ROWS)]
INT_TYPES = [f"{sign}int{bits}" for sign in ["", "u"] for bits in [8, 16, 32, 64]]


def present(values):
    return [value for value in values if value is not None]


def extremes(int_type):
    limits = numpy.iinfo(int_type)
    return [limits.min, limits.max, *(row * 2654435761**2 % 2**limits.bits + limits.min for row in range(ROWS))]


def check(column, values):
    # A counting filter's bytes also show how often each key went in.
    empty = Filter(ROWS + 2, 1e-4, variant="counting:bits=8")
    expected, by_update, by_add_many, some = (empty.copy() for _ in range(4))
    new = [value is not None and expected.add(value) for value in values]
    assert by_update.update(column) == sum(new)
    assert list(by_add_many.add_many(column)) == new
    assert by_update == expected
    assert by_add_many == expected
    some.update(values[: len(values) // 10])
    assert list(some.contains_many(column)) == [value is not None and value in some for value in values]
    assert Filter.from_keys(column, variant="fuse") == Filter.from_keys(present(values), variant="fuse")


@pytest.mark.parametrize("order", ["<", ">"])
@pytest.mark.parametrize("int_type", INT_TYPES)
def test_numpy_integers(int_type, order):
    values = extremes(int_type)
    column = numpy.array(values, numpy.dtype(int_type).newbyteorder(order))
    for part in [slice(None), slice(3, None, 2), slice(None, None, -3), slice(0)]:
        check(column[part], values[part])
    packed = numpy.zeros(len(values), [("pad", "u1"), ("key", column.dtype)])
    packed["key"] = column
    check(packed["key"], values)
    check(numpy.broadcast_to(column[:1], 9), values[:1] * 9)


@pytest.mark.parametrize("dtype", ["<U30", ">U30", "T", "O"])
def test_numpy_text(dtype):
    values = [*present(TEXTS), "a\0b", "😀", "x" * 30]
    check(numpy.array(values, dtype)[::-2], values[::-2])
    check(numpy.array(values, dtype), values)


def test_other_numpy_arrays():
    check(numpy.array([*present(BYTES), b"a\0"]), [*(value.rstrip(b"\0") for value in present(BYTES)), b"a"])
    check(numpy.array(["a", ""]), ["a", ""])
    check(numpy.array([1, "a", b"b", None, numpy.nan], object), [1, "a", b"b", None, None])
    check(numpy.array(["a", None], numpy.dtypes.StringDType(na_object=None)), ["a", None])
    check(numpy.ma.array([1, 2, 3], mask=[False, True, False]), [1, None, 3])
    check(numpy.array([]), [])


def test_every_null_and_word_in_an_iterable():
    nulls = [None, float("nan"), numpy.float64("nan"), numpy.float32("nan"), pandas.NA, pandas.NaT, numpy.ma.masked]
    words = [2**63, 5, -1, 2**64 - 1, 2**64 - 1, 2**64, 2**63 + 1, "a", 2**63 + 2, -(2**63)]
    for kind in [list, tuple, collections.deque]:
        check(kind(words + nulls), words + [None] * len(nulls))


def test_the_standard_library_s_buffers():
    for code in "bBhHiIlLqQ":
        check(array.array(code, range(100)), list(range(100)))
    check(memoryview(array.array("q", range(-50, 50)))[::3], list(range(-50, 50, 3)))
    check((ctypes.c_int32.__ctype_be__ * 3)(1, -2, 3), [1, -2, 3])


def check_arrow(column, values):
    for part in [slice(None), slice(11, 4321), slice(9, 9)]:
        check(column[part], values[part])
    check(pyarrow.chunked_array([column[:5], column[:0], column[5:3000], column[3000:]])[2:], values[2:])
    check(pyarrow.chunked_array([], column.type), [])


@pytest.mark.parametrize("int_type", INT_TYPES)
def test_arrow_integers(int_type):
    values = [None if row % 5 == 4 else value for row, value in enumerate(extremes(int_type))]
    check_arrow(pyarrow.array(values, int_type), values)


@pytest.mark.parametrize(
    ("arrow_type", "values"),
    [
        *((name, TEXTS) for name in ["string", "large_string", "string_view"]),
        *((name, BYTES) for name in ["binary", "large_binary", "binary_view"]),
        ("string", present(TEXTS)),
        ("string", [""] * ROWS),
        ("string_view", ["short"] * ROWS),
        (pyarrow.binary(3), [value and value[-3:].rjust(3, b"\0") for value in BYTES]),
        (pyarrow.json_(), TEXTS),
        ("null", [None] * ROWS),
    ],
)
def test_arrow_strings(arrow_type, values):
    check_arrow(pyarrow.array(values, arrow_type), values)


@pytest.mark.parametrize("index_type", INT_TYPES)
@pytest.mark.parametrize("entries", [TEXTS, INTS])
def test_arrow_dictionaries(index_type, entries):
    indices = [None if row % 11 == 0 else row % 120 for row in range(ROWS)]
    column = pyarrow.DictionaryArray.from_arrays(pyarrow.array(indices, index_type), pyarrow.array(entries)[2:])
    check_arrow(column, [None if index is None else entries[2 + index] for index in indices])


def test_each_chunk_has_its_own_dictionary():
    chunks = [pyarrow.array(values).dictionary_encode() for values in [["a", "b"], ["c", None, "a"], [None, "b"]]]
    check(pyarrow.chunked_array(chunks), ["a", "b", "c", None, "a", None, "b"])


@pytest.mark.parametrize("end_type", ["int16", "int32", "int64"])
def test_arrow_runs(end_type):
    values = [TEXTS[row // 3] for row in range(ROWS)]
    check_arrow(pyarrow.compute.run_end_encode(pyarrow.array(values), run_end_type=end_type), values)


@pytest.mark.parametrize(
    ("dtype", "values"),
    [(polars.String, TEXTS), (polars.Binary, BYTES), (polars.Int16, INTS), (polars.Categorical, TEXTS)],
)
def test_polars(dtype, values):
    column = polars.Series(values, dtype=dtype)
    check(column, values)
    check(polars.concat([column[7:100], column[1000:]], rechunk=False), values[7:100] + values[1000:])


@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        (polars.Enum(["a", "b"]), ["b", None, "a"]),
        (polars.Null, [None, None]),
        (polars.Int128, [-1, 5, None, 2**64, -(2**127)]),
        (polars.UInt128, [5, None, 2**64 - 1, 2**128 - 1]),
    ],
)
def test_other_polars_types(dtype, values):
    check(polars.Series(values, dtype=dtype), values)


@pytest.mark.parametrize(
    ("dtype", "values"),
    [
        *((name, TEXTS) for name in ["object", "str", "string[python]", "string[pyarrow]", "category"]),
        *((name, INTS) for name in ["object", "Int64", "int32[pyarrow]"]),
        ("int16", present(INTS)),
        ("object", [1, "a", b"b", None]),
        ("category", [1, "a", 2**70, None]),
    ],
)
def test_pandas(dtype, values):
    series = pandas.Series(values, dtype=dtype)
    for column in [series, pandas.Index(series), series.array, series.tolist()]:
        check(column, values)
    check(series[::-2], values[::-2])


def test_a_mask_indexes_its_frame():
    seen, data = Filter.from_keys(["b"], 1e-9), {"url": ["a", "b", None]}
    frame = pandas.DataFrame(data, index=[5, 3, 9])
    mask = seen.contains_many(frame["url"])
    assert (mask.dtype, mask.flags.writeable) == (bool, True)
    assert (frame[mask].index.tolist(), frame[~mask].index.tolist()) == ([3], [5, 9])
    assert frame[:0][seen.contains_many(frame["url"][:0])].columns.tolist() == ["url"]
    for table in [polars.DataFrame(data), pyarrow.table(data)]:
        assert len(table.filter(~seen.contains_many(table["url"]))) == 2


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (numpy.array([1.0]), "not float"),
        (numpy.array([True]), "not bool"),
        (numpy.array([1], "datetime64[ns]"), "not datetime64"),
        (numpy.array([1], "timedelta64[ns]"), "not timedelta64"),
        (numpy.zeros((2, 2), int), "one dimension, not 2"),
        (numpy.array(5), "one dimension, not 0"),
        (memoryview(bytes(8)).cast("h", (2, 2)), "one dimension, not 2"),
        (pandas.Series([None, 1]), "'Int64'"),
        (pandas.Series(pandas.period_range("2020", periods=2)), "extension type pandas.period"),
        (pandas.DataFrame({"a": [1]}), "pick one of its columns"),
        (polars.DataFrame({"a": [1]}), "pick one of its columns"),
        (pyarrow.table({"a": [1]}), "pick one of its columns"),
        (polars.Series([object()], dtype=polars.Object), "not object"),
        (pyarrow.array([1.5]).dictionary_encode(), "not floats"),
        (pyarrow.array([True]), "not booleans"),
        (pyarrow.array([date(2020, 1, 1)]), "not dates"),
        (pyarrow.array([[1]]), "not nested"),
        (pyarrow.scalar("abc"), "not one StringScalar"),
        (memoryview(b"abc"), "not one memoryview"),
        (mmap.mmap(-1, 3), "not one mmap"),
        (pyarrow.py_buffer(b"abc"), "not one Buffer"),
    ],
)
def test_columns_that_are_not_keys(column, message):
    seen = Filter(100)
    with pytest.raises(TypeError, match=message):
        seen.update(column)
    assert not seen


def test_a_pandas_array_keeps_the_zeros_within_its_bytes():
    keys = [b"a\0b", b"a\0c"]
    series = pandas.Series(numpy.array(keys, "S3"), index=["as_py", "b"])
    for column in [series, series.array]:
        assert Filter.from_keys(column, 1e-9) == Filter.from_keys(keys, 1e-9)


def test_damaged_columns():
    def damaged(arrow_type, length, fields):
        # pyarrow checks a new array, so the damage is done afterwards.
        words = numpy.zeros(len(fields), "int32")
        column = pyarrow.Array.from_buffers(arrow_type, length, [None, *map(pyarrow.py_buffer, [words, b"x" * 20])])
        words[:] = fields
        return column

    views = [(21, 0, 0, 0), (13, 0, 1, 0), (13, 0, 0, 8), (-1, 0, 0, 0)]
    for column in [
        *(damaged(pyarrow.string(), 2, offsets) for offsets in [(0, 9, 4), (3, 1, 4), (-1, 1, 4)]),
        *(damaged(pyarrow.string_view(), 1, view) for view in views),
        *(pyarrow.DictionaryArray.from_arrays([index], ["a"], safe=False) for index in [1, -1]),
    ]:
        with pytest.raises(ValueError, match="malformed"):
            Filter(100).contains_many(column)
    with pytest.raises(ValueError, match=r"U\+D800"):
        Filter(100).update(numpy.array(["\ud800"]))


def test_a_column_is_released():
    gc.collect()
    before, seen = pyarrow.total_allocated_bytes(), Filter(100, key_type="int")
    seen.update(pyarrow.array(INTS), pyarrow.chunked_array([INTS, INTS]))
    with pytest.raises(ValueError, match="invalid key"):
        seen.update(pyarrow.chunked_array([TEXTS, TEXTS]))
    assert pyarrow.total_allocated_bytes() == before
    growing = array.array("q", [1])
    seen.update(growing)
    growing.append(2)


@pytest.mark.parametrize(
    ("absent", "column", "mask"),
    [
        (["numpy", "pandas", "pyarrow", "polars"], "__import__('array').array('q', [1, 2])", "[True, False]"),
        (["numpy", "pandas", "pyarrow"], "__import__('polars').Series([1, None])", "[True, False]"),
        (["pyarrow"], "__import__('pandas').Series([1, None], dtype='Int64')", "[ True False]"),
        (["pyarrow"], "__import__('pandas').Series(['a', None])", "[ True False]"),
    ],
)
def test_no_library_is_required(script, absent, column, mask):
    code = f"""
        import sys
        sys.modules.update(dict.fromkeys({absent}))
        from maybeset import Filter
        print(Filter.from_keys([1, "a"], 1e-9).contains_many({column}))
    """
    assert script(code) == mask
