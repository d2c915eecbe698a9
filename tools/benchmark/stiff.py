"""Times sweeps of three stiff problems on one core, with shoal and with CVODE, at equal accuracy.

Start it with tools/benchmark/run stiff. Further arguments, such as --vectors avx2, go to shoal.
"""

import contextlib
import os
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import runner
from equations import Value
from runner import BUILD, CORES

CELLS = 129  # Of CVODE. shoal has 127 more between each two.
ACCURACIES = (1e-4, 1e-6, 1e-8)


@dataclass
class Problem:
    name: str  # Of the built-in model, and as the peer knows it.
    parameter: str
    first: float
    last: float
    time: float


PROBLEMS = (
    Problem("robertson", "k1", 0.02, 0.08, 1e5),
    Problem("hires", "k", 140, 560, 321.8122),
    Problem("van-der-pol", "mu", 900, 1100, 2000),
)


def with_cvode(problem: Problem, tolerance: float, floor: float) -> tuple[float, Value]:
    """The seconds for a cell, and the last states."""
    words = [BUILD / "shoal_stiff_peers", problem.name, CELLS, problem.first, problem.last]
    words += [problem.time, tolerance, floor]
    runs = [np.array(subprocess.check_output([*map(str, words)]).split(), float) for _ in range(3)]
    return min(run[0] for run in runs) / CELLS, runs[0][1:].reshape(CELLS, -1)


def cvode_runs(problem: Problem, floor: float) -> list[tuple[float, Value]]:
    """From loose to tight, without the tolerances at which CVODE gives up."""
    runs = []
    for k in range(3, 13):
        with contextlib.suppress(subprocess.CalledProcessError):
            runs.append(with_cvode(problem, 10.0**-k, floor))
    return runs


def with_shoal(problem: Problem, tolerance: float, flags: str) -> tuple[float, Value]:
    cells = (CELLS - 1) * 128 + 1
    run = runner.best(
        f"simulate {problem.name} --vary {problem.parameter}={problem.first}:{problem.last}:{cells}"
        f" --at {problem.time} --tolerance {tolerance} {flags} {' '.join(sys.argv[1:])}"
    )
    return run.computing / cells, run.data["state"].reshape(cells, -1)[::128]


def costs(runs: list[tuple[float, Value]], truth: Value) -> Value:
    """At each accuracy, between the runs around it. A cell's error is that of its worst variable,
    and a run's is the root mean square over the cells. A tool that is more accurate than asked at
    its loosest tolerance is charged that run."""
    errors = np.array(
        [np.sqrt(np.mean(np.max(np.abs(ends / truth - 1), axis=1) ** 2)) for _, ends in runs]
    )
    if errors.min() > min(ACCURACIES):
        return np.full(len(ACCURACIES), np.inf)
    seconds = np.log([run[0] for run in runs])
    return np.exp(np.interp(-np.log(ACCURACIES), -np.log(np.minimum.accumulate(errors)), seconds))


def main() -> None:
    os.sched_setaffinity(0, CORES[:1])
    print("| problem | error | CVODE | `--method stiff` | no method |\n|---|---|---|---|---|")
    for problem in PROBLEMS:
        truth = with_cvode(problem, 1e-14, 1)[1]
        peer = np.min(
            [costs(cvode_runs(problem, floor), truth) for floor in (1e-2, 1, 100)], axis=0
        )
        own = [
            costs([with_shoal(problem, 10.0**-k, flags) for k in range(3, 10)], truth)
            for flags in ("--method stiff", "")
        ]
        for k, accuracy in enumerate(ACCURACIES):
            cells = " | ".join(f"{1e6 * each[k]:.1f} µs ({peer[k] / each[k]:.0f})" for each in own)
            print(f"| {problem.name} | {accuracy:.0e} | {1e6 * peer[k]:.0f} µs | {cells} |")


if __name__ == "__main__":
    main()
