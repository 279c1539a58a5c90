"""Bloom, cuckoo and fuse filters: sets that take a few bits a key, and never wrongly say no.

>>> seen = Filter(1_000_000, 0.01)
>>> seen.add("https://example.org/")
True
>>> seen.contains_many(["https://example.org/", "https://example.com/"])
[True, False]

A filter's files and bytes are those of the Rust crate and the command of the same name.
"""

from maybeset._native import Filter, FormatError, FullError, Plan, UnsupportedError, __version__, plan, recommend

__all__ = ["Filter", "FormatError", "FullError", "Plan", "UnsupportedError", "__version__", "plan", "recommend"]
