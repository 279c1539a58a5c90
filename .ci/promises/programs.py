"""Programs written against the release compile: its own tests and examples stand for them.

Each released package becomes an outside one, with no source of its own, that depends on today's
crates by the released names, versions and features.
"""

import json
import os
import shutil
import subprocess
from pathlib import Path
from typing import Any

import release
from release import ROOT, WORK, require

# A test that lists the variants stops compiling when one is added, as a reminder to extend it.
REMINDER: str = "; Variant::ALL.len()]"


def dependency(name: str, version: str, features: list[str], defaults: bool, path: Path | None) -> str:
    table = f"version = {json.dumps(version)}, features = {json.dumps(features)}"
    table += f", default-features = {json.dumps(defaults)}"
    return f"{name} = {{ {table}" + (f", path = {json.dumps(str(path))} }}" if path else " }")


def manifest(package: dict[str, Any], today: dict[str, Path]) -> str:
    """A manifest that gives the package's tests and examples all that they had."""
    features = sorted(package["features"].keys() - {"default"})
    wanted: dict[str, tuple[str, list[str], bool]] = {}
    for used in package["dependencies"]:
        _, earlier, defaults = wanted.get(used["name"], ("", [], False))
        wanted[used["name"]] = (used["req"], earlier + used["features"], defaults or used["uses_default_features"])
    if any("lib" in target["kind"] for target in package["targets"]):
        wanted[package["name"]] = (package["version"], features, True)
    lines = ["[package]", f'name = "released-{package["name"]}"', f'edition = "{package["edition"]}"']
    lines += ["[features]", f"default = {json.dumps(features)}", *(f"{feature} = []" for feature in features)]
    lines += ["[lints.rust]", 'warnings = "allow"']
    lines += ["[dependencies]", *(dependency(name, *how, today.get(name)) for name, how in wanted.items())]
    return "\n".join(lines) + "\n"


def check() -> str:
    tree = release.unpack(WORK / "programs")
    today = {package["name"]: Path(package["manifest_path"]).parent for package in release.packages(ROOT)}
    members: list[str] = []
    count = 0
    for package in release.packages(tree):
        require(package["name"] in today, f"the package {package['name']} is gone")
        folder = Path(package["manifest_path"]).parent
        shutil.rmtree(folder / "src")
        (folder / "src").mkdir()
        (folder / "src" / "lib.rs").touch()
        (folder / "Cargo.toml").write_text(manifest(package, today))
        members.append(str(folder.relative_to(tree)))
        count += sum(target["kind"] in (["test"], ["example"]) for target in package["targets"])
    for source in tree.glob("**/tests/**/*.rs"):
        source.write_text(source.read_text().replace(REMINDER, "; _]"))
    (tree / "Cargo.toml").write_text(f'[workspace]\nresolver = "3"\nmembers = {json.dumps(members)}\n')
    shutil.copy(ROOT / "Cargo.lock", tree)

    compiled = subprocess.run(
        ["cargo", "check", "--quiet", "--workspace", "--tests", "--examples", "--target-dir", WORK / "target"],
        cwd=tree,
        env=os.environ | {"CARGO_BIN_EXE_maybeset": "maybeset"},
        check=False,
    )
    require(compiled.returncode == 0, "the release's tests and examples do not compile against today's crates")
    return f"{count} released tests and examples compile"
