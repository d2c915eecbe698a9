"""The share of the CPU time that is spent outside the compiled kernels, as perf samples it.

A GPU speeds up only the kernels, so this share limits what it can gain. The system's own time
counts as the host's, and so does the start of the program. If SHOAL_OLD names an earlier build, its
figures are printed too.
"""

import collections
import os
import shlex
import subprocess
import time
from dataclasses import dataclass

from runner import BUILD, FOLDER

HOLLING = "ensemble holling --dt 0.01 --time 100 --paths 1e5"
STUDIES = [
    "lyapunov two-predators --vary d=0:0.15:200 --vary h=2.5:3.5:200",
    "passage logistic --until X<=0.1 --paths 1e5",
    "orbit lorenz --vary rho=24:200:2000",
    "orbit henon --vary a=1:1.4:300 --vary b=0:0.3:300",
    "simulate lorenz --vary rho=0:100:4e6 --dt 0.01 --at 10",
    HOLLING,
    f"{HOLLING} --spectrum",
    "basins lorenz --set rho=10 --vary x=-20:20:500 --vary y=-20:20:500",
    "passage gompertz --until X<=0.01 --rare",
    "orbit logistic-map --vary r=2.8:4:3e5",
    "basins henon --vary x=-2:2:500 --vary y=-2:2:500",
]
SAMPLES_PER_SECOND = 2000


@dataclass
class Profile:
    seconds: float
    cpu_seconds: float
    host_share: float


def profile(program: str, study: str) -> Profile:
    words = [program, *shlex.split(study), "--device", "cpu", "--quiet", "--no-plot", "-o", "r.h5"]
    environment = {**os.environ, "XDG_CACHE_HOME": str(FOLDER)}

    def run(command: list[str]) -> str:
        (FOLDER / "r.h5").unlink(missing_ok=True)
        return subprocess.run(
            command, cwd=FOLDER, env=environment, check=True, capture_output=True, text=True
        ).stdout

    run([*words, "--dry-run"])  # Compiles the kernels.
    (FOLDER / "r.h5").unlink(missing_ok=True)
    began = time.perf_counter()
    run(words)
    seconds = time.perf_counter() - began
    run(["perf", "record", "-e", "cpu-clock", "-F", str(SAMPLES_PER_SECOND), *words])
    lines = run(["perf", "script", "-F", "ip,dso"]).splitlines()
    samples = collections.Counter("shoal-kernel" in line for line in lines)
    return Profile(seconds, len(lines) / SAMPLES_PER_SECOND, samples[False] / len(lines))


def shares() -> None:
    for study in STUDIES:
        new = profile(str(BUILD / "shoal"), study)
        print(f"  {study}\n    host {new.host_share:.1%} of {new.cpu_seconds:.2f} s", end="")
        if program := os.environ.get("SHOAL_OLD"):
            old = profile(program, study)
            print(
                f"; the earlier build {old.host_share:.1%}, with"
                f" {old.cpu_seconds / new.cpu_seconds:.2f} times the CPU time and"
                f" {old.seconds / new.seconds:.2f} times the elapsed time",
                end="",
            )
        print(flush=True)


def warps() -> None:
    subprocess.run([BUILD / "shoal_warps", "1000"], check=True)
