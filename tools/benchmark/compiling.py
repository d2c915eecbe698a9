"""How long the gallery's studies wait for the compiler, each from an empty cache on two cores."""

import pathlib
import re
import shlex
import shutil
import subprocess
import time

import numpy as np
from runner import BUILD, CORES, ENVIRONMENT, FOLDER

ROOT = pathlib.Path(__file__).resolve().parents[2]


def seconds(command: str) -> float:
    words = ["taskset", "-c", ",".join(map(str, CORES[:2])), str(BUILD / "shoal")]
    words += [*shlex.split(command)[1:], "--dry-run", "--device", "cpu"]
    began = time.perf_counter()
    subprocess.run(
        words, cwd=ROOT / "examples" / "studies", env=ENVIRONMENT, check=True, capture_output=True
    )
    return time.perf_counter() - began


def compiling() -> None:
    """A dry run compiles, and a second one shows what else it does."""
    waits = {}
    gallery = (ROOT / "docs" / "gallery.md").read_text()
    for command in re.findall(r"(?m)^\|.*`(shoal (?!plot)[^`]*)`", gallery):
        shutil.rmtree(FOLDER / "shoal", ignore_errors=True)
        first = seconds(command)
        if (FOLDER / "shoal").exists():
            waits[command] = first - seconds(command)
    print(f"  {len(waits)} studies: {np.median(list(waits.values())):.2f} s at the median")
    for command in sorted(waits, key=waits.__getitem__, reverse=True)[:8]:
        print(f"  {waits[command]:.2f} s: {command}")
