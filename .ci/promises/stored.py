"""What the release stored opens with the same answers, and the same settings give the same bytes."""

import itertools
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from release import require
from session import Session

VARIANTS: list[str] = [
    "standard",
    "partitioned",
    "partitioned:geometry=pybloom",
    "counting",
    "counting:bits=8",
    "scalable",
    "scalable:growth=4,tightening=0.8",
    "blocked",
    "cuckoo",
    "fuse",
]
SIZES: list[str] = ["", "--rate 20%", "--rate 1e-6 --seed 7", "--rate 1e-11 --capacity 4000", "--memory 8KiB"]
RULES: list[tuple[str, str]] = [
    ("ints", "--key-type int"),
    ("hex", "--key-type hex"),
    ("words", "--trim --ignore-case"),
    *(("words", f"--normalize {form} {case}") for form in ["nfc", "nfd", "nfkc", "nfkd"] for case in ["", "-i"]),
]


def builds() -> Iterator[tuple[str, str, str]]:
    """The members, the options of `build`, and those that `check` needs too."""
    for variant, size in itertools.product(VARIANTS, SIZES):
        yield "keys", f"--variant {variant} {size}", ""
    yield "keys", "--variant scalable --capacity 10", ""
    yield "keys", "--bits 30011 --hashes 5", ""
    yield "keys", "--keyed", ""
    for members, rules in RULES:
        yield members, rules, ""
    for foreign in ["pybloom", "pybloom-md5", "guava", "spark", "parquet"]:
        yield "keys", "", f"--format {foreign}"


def same_answers(released: Session, today: Session, filter_name: str, members: str, options: str = "") -> None:
    for probes in [members, "probes"] if members == "keys" else [members]:
        line = f"check {filter_name} {probes} {options}"
        answers = released.run(line)
        require(answers.status == 0 and answers == today.run(line), f"`{line}` answers differently")


def files(released: Session, today: Session) -> str:
    count = 0
    for members, settings, reading in builds():
        line = f"build {members} -o built {settings} {reading}"
        require(released.run(line).status == today.run(line).status == 0, f"`{line}` fails")
        if "--keyed" not in settings:
            theirs, ours = ((session.folder / "built").read_bytes() for session in (released, today))
            require(theirs == ours, f"`{line}` gives other bytes")
        shutil.copy(released.folder / "built", today.folder)
        same_answers(released, today, "built", members, reading)
        count += 1
    return f"{count} released files open with the same answers, and all but the keyed one are written again alike"


@contextmanager
def redis_server(folder: Path) -> Iterator[str]:
    """The URL of a server of our own, on the loopback address."""
    with socket.create_server(("127.0.0.1", 0)) as vacant:
        port = vacant.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--logfile", "redis.log"]
    log = folder / "redis.log"
    with subprocess.Popen(command, cwd=folder) as server:
        try:
            while not (log.exists() and "Ready to accept" in log.read_text()):
                if server.poll() is not None:
                    raise RuntimeError(f"redis-server did not start: see {log}")
                time.sleep(0.05)
            yield f"redis://127.0.0.1:{port}"
        finally:
            server.terminate()


def shared(released: Session, today: Session) -> str:
    build = "build keys -o shared --variant blocked --capacity 1M"
    with redis_server(today.folder) as server:
        for name, (first, second) in enumerate([(released, today), (today, released)]):
            url = f"{server}#{name}"
            steps = [(first, build), (first, f"push shared {url}"), (first, "add shared more")]
            for session, line in [*steps, (second, f"add {url} more"), (second, f"pull {url} --output pulled")]:
                require(session.run(line).status == 0, f"`{line}` fails")
            sent, pulled = (first.folder / "shared").read_bytes(), (second.folder / "pulled").read_bytes()
            require(sent == pulled, "a filter that went through Redis from one release to the other has other bytes")
            same_answers(released, today, url, "keys")
            fresh = [session.run(f"dedup more --state {url}-new").output.count(b"\n") for session in (first, second)]
            require(fresh == [1000, 0], f"two releases that share a state print {fresh} of the same 1,000 lines")
    return "a filter in Redis is shared by both releases, whichever made it"
