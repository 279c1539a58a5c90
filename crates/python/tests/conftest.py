import os
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def root():
    return ROOT


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command():
    """Runs the maybeset command on lines of input, and returns the lines that it prints."""
    binary = os.environ.get("MAYBESET", ROOT / "target/debug/maybeset")

    def run(*arguments, lines=()):
        text = "".join(f"{line}\n" for line in lines)
        done = subprocess.run([binary, *map(str, arguments)], input=text, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout.splitlines()

    return run


@pytest.fixture
def script():
    """Runs code in a process of its own, which has to end well."""

    def run(code):
        done = subprocess.run(
            [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=120
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run
