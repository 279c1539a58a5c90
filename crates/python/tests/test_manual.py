"""The examples in the manual, the package's README and its docstring are right."""

import doctest
import re

import pytest

import maybeset


@pytest.mark.parametrize("page", ["docs/python.md", "crates/python/README.md"])
def test_examples(root, page):
    text = (root / page).read_text(encoding="utf-8")
    assert "```python" not in text, "an example without prompts would not be run"
    test = doctest.DocTestParser().get_doctest(re.sub("(?m)^```$", "", text), {}, page, page, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(test)
    assert outcome.attempted > 0
    assert outcome.failed == 0


def test_docstrings():
    assert doctest.testmod(maybeset) == (0, 3)
    for owner in [maybeset, maybeset.Filter, maybeset.Plan]:
        for name in dir(owner):
            assert name.startswith("_") or getattr(owner, name).__doc__, name
