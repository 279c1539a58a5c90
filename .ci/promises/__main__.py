"""Holds today's code to the two promises made to users of the release.

python3 .ci/promises COMMAND [programs] [files] [redis] [interface]

COMMAND is today's `maybeset`. With no part named, all are checked.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import interface
import programs
import release
import stored
from session import Session


def main(command: str, *names: str) -> int:
    def sessions() -> tuple[Session, Session]:
        released = Session(release.command(), release.WORK / "released")
        return released, Session(Path(command).resolve(), release.WORK / "today")

    parts: dict[str, Callable[[], str]] = {
        "programs": programs.check,
        "files": lambda: stored.files(*sessions()),
        "redis": lambda: stored.shared(*sessions()),
        "interface": lambda: interface.check(*sessions()),
    }
    status = 0
    for name in names or parts:
        try:
            print(f"{name}: {parts[name]()}", flush=True)
        except release.BrokenPromise as broken:
            print(f"{name}: BROKEN since {release.COMMIT}: {broken}", flush=True)
            status = 1
    return status


sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
