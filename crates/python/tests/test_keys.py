"""Which values are keys, and which are the same key."""

import decimal
import enum
import ipaddress
import uuid

import numpy
import pyarrow
import pytest

from maybeset import Filter


def holding(key, **settings):
    seen = Filter(100, 1e-9, **settings)
    seen.add(key)
    return seen


class Color(enum.IntEnum):
    RED = 7


class Name(str):
    __slots__ = ()


@pytest.mark.parametrize(
    ("key", "encoded"),
    [
        ("", b""),
        ("é\0😀", "é\0😀".encode()),
        (Name("ann"), b"ann"),
        (numpy.bytes_(b"ann"), b"ann"),
        (Color.RED, (7).to_bytes(8, "little")),
        (numpy.int8(-2), (-2).to_bytes(8, "little", signed=True)),
        (numpy.uint64(2**64 - 1), b"\xff" * 8),
        *((key, key.to_bytes(8, "little", signed=key < 0)) for key in [0, -1, -(2**63), 2**63, 2**64 - 1]),
        *(
            (key, key.to_bytes(16, "little", signed=key < 0))
            for key in [-(2**63) - 1, 2**64, -(2**127), 2**127, 2**128 - 1]
        ),
    ],
)
def test_a_key_is_its_bytes(key, encoded):
    expected = holding(encoded)
    assert holding(key) == expected
    assert key in expected
    assert Filter.from_keys([key], 1e-9, capacity=100) == expected


@pytest.mark.parametrize(
    ("key", "error", "message"),
    [
        (1.0, TypeError, r"not float: use int\(key\)"),
        (True, TypeError, "not bool"),
        (numpy.True_, TypeError, "not bool"),
        (numpy.timedelta64(1, "ns"), TypeError, "not timedelta64"),
        (decimal.Decimal(1), TypeError, "not Decimal: encode it"),
        (("a", 1), TypeError, "not tuple: encode it"),
        (bytearray(b"a"), TypeError, r"use bytes\(key\)"),
        (uuid.UUID(int=1), TypeError, r"key\.bytes"),
        (ipaddress.ip_address("::1"), TypeError, "key_type='ip'"),
        (pyarrow.scalar("a"), TypeError, r"as_py\(\)"),
        (["a"], TypeError, "contains_many"),
        (2**128, OverflowError, "128 bits"),
        (-(2**127) - 1, OverflowError, "128 bits"),
        pytest.param(10**5000, OverflowError, "128 bits", id="huge"),
        ("\ud800", UnicodeEncodeError, "surrogates"),
    ],
)
def test_other_values_are_refused(key, error, message):
    seen = Filter(100, variant="counting")
    for call in [seen.add, seen.__contains__, seen.remove, seen.discard]:
        with pytest.raises(error, match=message):
            call(key)
    for call in [seen.update, seen.add_many, seen.contains_many, Filter.from_keys]:
        with pytest.raises(error, match=message):
            call([key])
    assert not seen


def test_none_alone_is_refused():
    with pytest.raises(TypeError, match="missing values"):
        Filter(100).add(None)


def test_add_checks_its_call():
    for call in [lambda: Filter.add("not a filter", 1), Filter(10).add, lambda: Filter(10).add(key=1)]:
        with pytest.raises(TypeError, match="add"):
            call()


@pytest.mark.parametrize(
    ("rules", "key", "same"),
    [
        ({"trim": True}, " a\t", b"a"),
        ({"ignore_case": True}, "Straße", "STRASSE"),
        ({"normalize": "nfc"}, "e\u0301", "é"),
        ({"key_type": "int"}, "+007", 7),
        ({"key_type": "int"}, str(2**127), 2**127),
        ({"key_type": "hex"}, "0xFF00", b"ff00"),
        ({"key_type": "ip"}, "::ffff:10.0.0.1", "10.0.0.1"),
        ({"key_type": "uuid"}, str(uuid.UUID(int=171)), str(uuid.UUID(int=171)).upper()),
    ],
)
def test_rules_travel_and_apply_everywhere(rules, key, same):
    holding(key, **rules).save("ruled.filter")
    for loaded in [Filter.load("ruled.filter"), Filter.load("ruled.filter", mmap=True)]:
        assert same in loaded
        assert loaded.contains_many([same, key]) == [True, True]
        assert loaded.contains_many(pyarrow.array([key])).all()
        assert loaded.contains_many(numpy.array([key])).all()
        assert loaded == Filter.from_keys([same], 1e-9, capacity=100, **rules)
    counting = holding(key, variant="counting", **rules)
    counting.remove(same)
    assert not counting


def test_a_key_that_could_never_match_is_an_error():
    addresses = holding("10.0.0.1", key_type="ip")
    with pytest.raises(ValueError, match="invalid key"):
        assert "localhost" not in addresses
    with pytest.raises(TypeError, match="has ip keys"):
        addresses.contains_many(numpy.array([0x0A000001]))
