"""The share of the CPU time that is spent outside the compiled kernels, as perf samples it.

A GPU speeds up only the kernels, so this share limits what it can gain. The system's own time
counts as the host's, and so does the start of the program. If SHOAL_OLD names an earlier build, the
last studies are compared with it.
"""

import os
import resource
import shlex
import subprocess
import time

import numpy as np
from runner import BUILD, ENVIRONMENT, FOLDER

HOLLING = "ensemble holling --dt 0.01 --time 100 --paths 1e5"
STUDIES = [
    "lyapunov two-predators --vary d=0:0.15:200 --vary h=2.5:3.5:200",
    "passage logistic --until X<=0.1 --paths 1e5",
    "orbit lorenz --vary rho=24:200:2000",
    "orbit henon --vary a=1:1.4:300 --vary b=0:0.3:300",
    "simulate lorenz --vary rho=0:100:4e6 --dt 0.01 --at 10",
    HOLLING,
    "basins lorenz --set rho=10 --vary x=-20:20:500 --vary y=-20:20:500",
    "passage gompertz --until X<=0.01 --rare",
]
COMPARED = [
    f"{HOLLING} --spectrum",
    "orbit logistic-map --vary r=2.8:4:3e5",
    "orbit logistic-map --vary r=2.8:4:3e5 --transient 2000 --time 200",
    "basins henon --vary x=-2:2:500 --vary y=-2:2:500",
]
SAMPLES_PER_SECOND = 2000


def run(command: list[str]) -> str:
    (FOLDER / "r.h5").unlink(missing_ok=True)
    return subprocess.run(
        command, cwd=FOLDER, env=ENVIRONMENT, check=True, capture_output=True, text=True
    ).stdout


def host_share(command: list[str]) -> float:
    rate = str(SAMPLES_PER_SECOND)
    run(["perf", "record", "-e", "cpu-clock", "-F", rate, "-o", "perf.data", *command])
    lines = run(["perf", "script", "-i", "perf.data", "-F", "ip,sym,dso"]).splitlines()
    # The operations are kernels too, though the library holds them.
    return sum("shoal-kernel" not in line and "shoal::kernel_" not in line for line in lines) / len(
        lines
    )


def seconds(command: list[str]) -> tuple[float, float]:
    """Of the CPU, and elapsed."""
    (FOLDER / "r.h5").unlink(missing_ok=True)
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    run(command)
    after, ended = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, ended - began


def shares() -> None:
    for study in STUDIES + COMPARED:
        earlier = os.environ.get("SHOAL_OLD") if study in COMPARED else None
        programs = [str(BUILD / "shoal"), *([earlier] if earlier else [])]
        flags = [*shlex.split(study), "--device", "cpu", "--quiet", "--no-plot", "-o", "r.h5"]
        commands = [[program, *flags] for program in programs]
        for command in commands:
            run([*command, "--dry-run"])  # Compiles the kernels.
        # The builds take turns, and each keeps its least times.
        new, *old = np.min([[seconds(command) for command in commands] for _ in range(3)], axis=0)
        print(f"  {study}\n    host {host_share(commands[0]):.1%} of {new[0]:.2f} s", end="")
        for cpu, elapsed in old / new if old else []:
            print(
                f"; the earlier build {host_share(commands[1]):.1%}, with {cpu:.2f} times the CPU"
                f" time and {elapsed:.2f} times the elapsed time",
                end="",
            )
        print(flush=True)


def warps() -> None:
    subprocess.run([BUILD / "shoal_warps", "1000"], check=True)
