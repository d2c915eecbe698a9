"""Calls the programs in peers/, and finds the settings at which each is as accurate as shoal."""

import functools
import math
import pathlib
import shutil
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from equations import Value
from runner import BUILD, FOLDER

SOURCES = pathlib.Path(__file__).resolve().parent / "peers"
HEYOKA = BUILD / "heyoka"
PACKAGES = ["heyoka=7.9.1", "libboost-headers", "tbb-devel", "gxx=14"]
FLAGS = "-O3 -march=native -ffp-contract=fast -fno-math-errno -DNDEBUG".split()
WITH_HEYOKA = [f"{HEYOKA}/bin/g++", "-std=c++23", f"-isystem{HEYOKA}/include"]
TOLERANCES = [float(f"{10 ** (-k / 4):.2g}") for k in range(12, 53)]
# heyoka's tolerance only sets its order, ceil(1 - ln(tolerance) / 2). These give 5 to 16.
ORDERS = [float(f"{math.exp(3 - 2 * order):.0e}") for order in range(5, 17)]
LABELS = {"odeint": "odeint", "heyoka": "heyoka", "event_loop": "C++", "noise_loop": "C++"}
# The least that a user's program includes, and the compiler for it.
HEADERS = {
    "odeint": ("boost/numeric/odeint/stepper/runge_kutta4_classic.hpp", ["g++", "-std=c++20"]),
    "heyoka": ("heyoka/taylor.hpp", WITH_HEYOKA),
    "noise_loop": ("random", ["g++", "-std=c++20"]),
}


@dataclass(frozen=True)
class Program:
    name: str
    method: str
    setting: float = 0  # A tolerance or a step.

    @property
    def label(self) -> str:
        return LABELS[self.name]

    def run(self, task: str, cells: Value) -> tuple[float, Value]:
        """The seconds for a cell, and each cell's pairs of answers."""
        text = "\n".join(f"{p:.17g} {q:.17g}" for p, q in cells)
        words = [str(BUILD / f"peer_{self.name}"), task, self.method, str(self.setting)]
        numbers = np.frombuffer(subprocess.check_output(words, input=text.encode()))
        return numbers[0] / len(cells), numbers[1:].reshape(len(cells), -1, 2)


@functools.cache
def compiling(name: str) -> float:
    """The seconds for a program that only includes its library. A real one takes longer."""
    header, compiler = HEADERS[name]
    (FOLDER / "least.cpp").write_text(f"#include <{header}>\nint main() {{}}\n")
    began = time.perf_counter()
    subprocess.run([*compiler, *FLAGS, "-c", "least.cpp"], cwd=FOLDER, check=True)
    return time.perf_counter() - began


@functools.cache
def heyoka_batches() -> list[Program]:
    """Builds the program, which needs a newer compiler than the project does."""
    if not (HEYOKA / "ready").exists():
        if not shutil.which("micromamba"):
            print("heyoka's C++ library is left out, because installing it needs micromamba.")
            return []
        create = "micromamba create --quiet --yes --override-channels -c conda-forge -p"
        subprocess.run([*create.split(), HEYOKA, *PACKAGES], check=True)
        (HEYOKA / "ready").touch()
    program = BUILD / "peer_heyoka"
    newest = max(path.stat().st_mtime for path in SOURCES.iterdir())
    if not program.exists() or program.stat().st_mtime < newest:
        command = [*WITH_HEYOKA, str(SOURCES / "heyoka.cpp"), *FLAGS, f"-L{HEYOKA}/lib"]
        command += [f"-Wl,-rpath,{HEYOKA}/lib", "-lheyoka", "-lboost_serialization", "-lfmt"]
        subprocess.run([*command, "-lmp++", "-o", str(program)], check=True)
    return [Program("heyoka", str(lanes)) for lanes in (4, 8, 16)]


def loosest(ladder: list[float], error: Callable[[float], float], target: float) -> float | None:
    """The next setting has to meet the target too, since errors can cancel by chance."""
    for (setting, found), (_, tighter) in pairwise((each, error(each)) for each in ladder):
        if found <= target and tighter <= target:
            return setting
    return None


def as_accurate(
    programs: list[Program], error: Callable[[Program], float], target: float
) -> list[Program]:
    """Each at its loosest setting within the target. A higher order of heyoka can be faster as
    well as more accurate, so two of those come too."""
    found = []
    for program in programs:
        ladder = ORDERS if program.name == "heyoka" else TOLERANCES
        least = loosest(ladder, lambda each: error(replace(program, setting=each)), target)
        if least is not None:
            settings = ladder[ladder.index(least) :][: 4 if ladder is ORDERS else 1 : 2]
            found += [replace(program, setting=each) for each in settings]
    return found
