"""The release that today's code must stay compatible with."""

import json
import shutil
import subprocess
from pathlib import Path
from typing import Any

# After a release, put its commit here.
COMMIT: str = "2833106"

ROOT: Path = Path(__file__).resolve().parents[2]
WORK: Path = ROOT / "target" / "promises"


class BrokenPromise(Exception):
    """Something that worked with the release no longer does."""


def require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise BrokenPromise(otherwise)


def unpack(folder: Path) -> Path:
    """Makes `folder` a fresh copy of the release's files."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, check=True, stdout=subprocess.PIPE)
    subprocess.run(["tar", "-xm"], cwd=folder, check=True, input=archive.stdout)
    return folder


def packages(workspace: Path) -> list[dict[str, Any]]:
    """What cargo knows of the workspace's published packages."""
    output = subprocess.check_output(["cargo", "metadata", "--no-deps", "--format-version", "1"], cwd=workspace)
    return [package for package in json.loads(output)["packages"] if package["publish"] != []]


def command() -> Path:
    """The released command, which is built on first use."""
    binary = WORK / f"maybeset-{COMMIT}"
    if not binary.exists():
        source = unpack(WORK / "source")
        build = ["cargo", "build", "--locked", "--quiet", "-p", "maybeset-cli", "--no-default-features"]
        subprocess.run([*build, "--config", 'profile.dev.package."*".opt-level=0'], cwd=source, check=True)
        shutil.copy(source / "target" / "debug" / "maybeset", binary)
        shutil.rmtree(source)
    return binary
