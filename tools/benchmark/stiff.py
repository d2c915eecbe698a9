"""Times sweeps of three stiff problems, with shoal and with CVODE, at equal accuracy."""

import contextlib
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import runner
from equations import Value
from runner import BUILD
from table import Row, at_accuracy

CELLS = 129  # Of CVODE. shoal has 127 more between each two.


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
    words = [BUILD / "peer_cvode", problem.name, CELLS, problem.first, problem.last]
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
        f" --at {problem.time} --tolerance {tolerance} {flags}"
    )
    return run.computing / cells, run.data["state"].reshape(cells, -1)[::128]


def cost(runs: list[tuple[float, Value]], truth: Value) -> float:
    """A cell's error is that of its worst variable, and a run's is the root mean square."""
    worst = [np.max(np.abs(ends / truth - 1), axis=1) for _, ends in runs]
    return at_accuracy([run[0] for run in runs], [np.sqrt(np.mean(each**2)) for each in worst])


def rows() -> Iterator[Row]:
    if not (BUILD / "peer_cvode").exists():
        print("CVODE is left out, because installing it needs micromamba.", file=sys.stderr)
        return
    for problem in PROBLEMS:
        truth = with_cvode(problem, 1e-14, 1)[1]
        peer = min(cost(cvode_runs(problem, floor), truth) for floor in (1e-2, 1, 100))
        for title, flags in (
            (f"stiff: {problem.name}", ""),
            ("with `--method stiff`", "--method stiff"),
        ):
            runs = [with_shoal(problem, 10.0**-k, flags) for k in range(3, 9)]
            yield Row(title, cost(runs, truth), {"CVODE": peer})
