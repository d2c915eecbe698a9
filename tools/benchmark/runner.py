"""Runs shoal as a user would, and times it."""

import os
import pathlib
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass

import equations as eq
import h5py
from equations import Value

BUILD = pathlib.Path(__file__).parents[2] / "build"
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = pathlib.Path(SCRATCH.name)
CORES = sorted(os.sched_getaffinity(0))
(FOLDER / "community.toml").write_text(eq.community_file())


@dataclass
class Run:
    computing: float
    whole: float
    megabytes: float
    data: dict[str, Value]
    attributes: dict[str, Value]


def shoal(arguments: str, cores: int = 1, launcher: str = "", read: bool = True) -> Run:
    """The cache starts empty, so a kernel's first run includes compiling it."""
    pin = f"taskset -c {','.join(map(str, CORES[:cores]))} /usr/bin/time -f %M -o memory"
    device = "" if "--device" in arguments else "--device cpu"
    words = [
        *shlex.split(f"{pin} {launcher}"),
        str(BUILD / "shoal"),
        *shlex.split(f"{arguments} {device}"),
    ]
    began = time.perf_counter()
    subprocess.run(
        [*words, "--quiet", "--no-plot", "--force", "-o", "r.h5"],
        cwd=FOLDER,
        env={**os.environ, "XDG_CACHE_HOME": str(FOLDER)},
        check=True,
        stderr=subprocess.DEVNULL,
    )
    whole = time.perf_counter() - began
    with h5py.File(FOLDER / "r.h5") as result:
        data = {name: result[name][()] for name in result if read}
        megabytes = float((FOLDER / "memory").read_text()) / 1000
        return Run(result.attrs["compute_seconds"], whole, megabytes, data, dict(result.attrs))


def best(arguments: str, cores: int = 1, launcher: str = "", rounds: int = 3) -> Run:
    return min(
        (shoal(arguments, cores, launcher) for _ in range(rounds)), key=lambda run: run.computing
    )
