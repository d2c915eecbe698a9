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

BUILD = pathlib.Path(__file__).resolve().parents[2] / "build"
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = pathlib.Path(SCRATCH.name)
CORES = sorted(os.sched_getaffinity(0))
ENVIRONMENT = {**os.environ, "XDG_CACHE_HOME": str(FOLDER)}
(FOLDER / "community.toml").write_text(eq.community_file())


@dataclass
class Run:
    computing: float
    whole: float
    megabytes: float
    data: dict[str, Value]
    attributes: dict[str, Value]


def start(arguments: str, cores: int, launcher: str = "") -> subprocess.Popen[bytes]:
    """The cache starts empty, so a kernel's first run includes compiling it."""
    words = shlex.split(f"taskset -c {','.join(map(str, CORES[:cores]))} {launcher}")
    words += [str(BUILD / "shoal"), *shlex.split(arguments), "--quiet", "--no-plot"]
    words += [] if "--device" in arguments else ["--device", "cpu"]
    words += [] if arguments.startswith("resume") else ["--force", "-o", "r.h5"]
    return subprocess.Popen(words, cwd=FOLDER, env=ENVIRONMENT, stderr=subprocess.DEVNULL)


def shoal(
    arguments: str, cores: int = 1, launcher: str = "", read: bool = True, status: int = 0
) -> Run:
    began = time.perf_counter()
    ended = start(arguments, cores, f"/usr/bin/time -q -f %M -o memory {launcher}").wait()
    whole = time.perf_counter() - began
    if ended != status:
        raise RuntimeError(f"shoal {arguments} ended with status {ended}")
    megabytes = float((FOLDER / "memory").read_text()) / 1000
    if status != 0:
        return Run(0, whole, megabytes, {}, {})
    with h5py.File(FOLDER / "r.h5") as result:
        data = {name: result[name][()] for name in result if read}
        return Run(result.attrs["compute_seconds"], whole, megabytes, data, dict(result.attrs))


def from_empty_cache(arguments: str) -> Run:
    """The kernels that earlier runs have left are put back afterwards."""
    cache, aside = FOLDER / "shoal", FOLDER / "aside"
    aside.mkdir(exist_ok=True)
    for kernel in cache.glob("*"):
        kernel.replace(aside / kernel.name)
    run = shoal(arguments)
    for kernel in aside.iterdir():
        kernel.replace(cache / kernel.name)
    return run


def best(arguments: str, cores: int = 1, launcher: str = "", rounds: int = 3) -> Run:
    return min(
        (shoal(arguments, cores, launcher) for _ in range(rounds)), key=lambda run: run.computing
    )
