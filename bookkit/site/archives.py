"""The wheel and the source archive that the site offers. Both are built offline."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from hatchling.builders.sdist import SdistBuilder
from hatchling.builders.wheel import WheelBuilder

import mrd

from ..build.project import ROOT

WHEEL = f"mrd_compendium-{mrd.__version__}-py3-none-any.whl"
SOURCE = f"mrd_compendium-{mrd.__version__}.tar.gz"


def contents(root: Path = ROOT) -> list[Path]:
    """The files that ``pyproject.toml`` selects. In a clone, only those tracked."""
    found = SdistBuilder(str(root)).recurse_included_files()
    selected = {root / file.relative_path for file in found}
    if (root / ".git").exists() and shutil.which("git"):
        selected &= _tracked(root)
    return sorted(selected)


def _tracked(root: Path) -> set[Path]:
    done = subprocess.run(["git", "ls-files", "-z"], cwd=root, capture_output=True)
    if done.returncode:
        raise ValueError(
            "git could not list the files for the site's source archive. It said: "
            + done.stderr.decode(errors="replace").strip()
        )
    return {root / os.fsdecode(name) for name in done.stdout.split(b"\0")}


def copy_contents(folder: Path, root: Path = ROOT) -> None:
    """Copy the `contents` into `folder`."""
    for path in contents(root):
        copy = folder / path.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)


def build(folder: Path, root: Path = ROOT) -> None:
    """Write both into `folder`, from a copy that holds the `contents` alone."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as clean:
        copy_contents(Path(clean), root)
        for builder in WheelBuilder(clean), SdistBuilder(clean):
            list(builder.build(directory=str(folder), versions=["standard"]))
