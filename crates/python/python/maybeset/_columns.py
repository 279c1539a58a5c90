"""What numpy, pandas and polars need before their columns can be read. None of them is required."""

import sys
from collections.abc import Callable
from mmap import mmap
from typing import Any

_PROTOCOLS = ("__array__", "__arrow_c_array__", "__arrow_c_stream__")


def readable(keys: Any) -> object:
    """The same keys, in the form that the compiled module reads fastest."""
    # These can be iterated, or have a buffer as pyarrow's scalars do, but what that gives is not keys.
    if isinstance(keys, str) or _is_raw_bytes(keys) or hasattr(type(keys), "as_py"):
        raise TypeError(f"expected many keys, not one {type(keys).__name__}: put it in a list, or use add() or `in`")
    # An object can be theirs only if somebody has imported them.
    numpy, pandas, polars = map(sys.modules.get, ["numpy", "pandas", "polars"])
    if pandas and isinstance(keys, pandas.DataFrame):
        raise TypeError("a table is not a column of keys: pick one of its columns")
    if pandas and isinstance(keys, pandas.api.extensions.ExtensionArray):
        # One that only wraps a numpy array gets that array's dtype back. Arrow would cut its bytes at a zero.
        keys = pandas.Series(keys, copy=False)
    if pandas and numpy and isinstance(keys, pandas.Series | pandas.Index):
        if not isinstance(keys.dtype, numpy.dtype):
            return _through_arrow(pandas.Series(keys, copy=False))
        keys = keys.to_numpy()
    # Arrow has no such types. For objects, polars would export their addresses.
    if polars and isinstance(keys, polars.Series) and str(keys.dtype) in ("Object", "Int128", "UInt128"):
        return keys.to_list()
    if numpy and isinstance(keys, numpy.ndarray):
        if keys.ndim != 1:
            raise TypeError(f"a column has one dimension, not {keys.ndim}: pick a column, or ravel()")
        if keys.dtype.kind in "OT":
            return keys.tolist()
        # A masked array's buffer has the hidden values too, and a chararray's has spaces that it strips.
        if hasattr(keys, "mask") or hasattr(keys, "rstrip"):
            return list(keys)
    return keys


def _is_raw_bytes(keys: object) -> bool:
    if isinstance(keys, memoryview) and keys.format in "Bc":
        keys = keys.obj
    pyarrow = sys.modules.get("pyarrow")
    return isinstance(keys, bytes | bytearray | mmap) or bool(pyarrow and isinstance(keys, pyarrow.Buffer))


class _Stream:
    """An Arrow stream that has been exported already."""

    def __init__(self, capsule: object) -> None:
        self._capsule = capsule

    def __arrow_c_stream__(self) -> object:
        return self._capsule


def _through_arrow(series: Any) -> object:
    try:
        return _Stream(series.__arrow_c_stream__())
    except (ImportError, AttributeError, TypeError, ValueError, OverflowError, NotImplementedError):
        # There is no pyarrow, pandas is old, or the values have no one Arrow type.
        return series.tolist()


def mask_maker(keys: Any) -> Callable[[bytearray, str], object] | None:
    """numpy.frombuffer if the keys are a column and numpy is installed."""
    if not any(hasattr(keys, name) for name in _PROTOCOLS):
        return None
    try:
        import numpy
    except ImportError:
        return None
    return numpy.frombuffer
