"""One build of the command, at work in a folder of its own."""

import re
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path


def lines(template: str, numbers: range) -> bytes:
    return "".join(template.format(number) + "\n" for number in numbers).encode()


INPUTS: dict[str, bytes] = {
    "keys": lines("https://example.com/page/{}", range(3000)),
    "more": lines("https://example.com/page/{}", range(2500, 3500)),
    "probes": lines("https://example.com/page/{}", range(60_000)),
    "ints": lines("{}", range(-500, 500)),
    "hex": lines("0x{:08X}", range(1000)),
    "words": " Straße \nSTRASSE\ncafe\u0301\ncafé\n\nﬁn\nfin\nΨΔΣ\n".encode(),
    "latin1": "café\ngröße\n".encode("latin1"),
    "strangers": b"nobody\n",
}


@dataclass(frozen=True)
class Outcome:
    status: int
    output: bytes


class Session:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.binary: Path = binary
        self.folder: Path = folder
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        for name, contents in INPUTS.items():
            (folder / name).write_bytes(contents)

    def run(self, line: str) -> Outcome:
        """Messages are for people, and may change, so they are left out."""
        command = [str(self.binary), *shlex.split(line)]
        ran = subprocess.run(command, cwd=self.folder, input=b"", capture_output=True, check=False, timeout=600)
        return Outcome(ran.returncode, ran.stdout)

    def commands(self) -> set[str]:
        listing = self.run("--help").output.decode().split("Commands:\n")[1].split("\n\n")[0]
        return set(re.findall(r"^  (\S+)", listing, re.MULTILINE)) - {"help"}

    def flags(self, command: str) -> set[str]:
        """Each flag that the command's help lists, short or long, with ` <>` if it takes a value."""
        listed = re.findall(
            r"^ +(?:(-\w), )?(--[\w-]+)( <)?", self.run(f"{command} --help").output.decode(), re.MULTILINE
        )
        return {flag + (" <>" if value else "") for *names, value in listed for flag in names if flag}
