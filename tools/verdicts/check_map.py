#!/usr/bin/python3
"""Checks cells of a Lyapunov map of a flow against long runs of reference.py's integrator.

Half of the cells are drawn evenly, and half from those beside a cell of another regime. It prints
each that disagrees, and then exits with status 1. 400 cells of the README's map take about five
minutes on two cores.
"""

import argparse
import os
import pathlib
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import tomllib
from catalogue import System
from reference import Array, build

TOLERANCE = 1e-10
ALLOWED = 0.005  # Or 1 % of a large exponent.


def system_of(model: str, axes: list[str]) -> System:
    tables = tomllib.loads(model)
    varied = {name: f"given({k})" for k, name in enumerate(axes)}
    parameters = tables["parameters"] | varied
    return System(
        pathlib.Path(), "map", "", "", 0, [], [], [], tables["state"], parameters,
        tables.get("define", {}), tables["equations"],
    )  # fmt: skip


def draw_cells(regimes: Array, count: int, seed: int) -> list[tuple[int, ...]]:
    is_edge = np.zeros(regimes.shape, dtype=bool)
    for axis in range(regimes.ndim):
        for end in ({"prepend": regimes.take([0], axis)}, {"append": regimes.take([-1], axis)}):
            is_edge |= np.diff(regimes, 1, axis, **end) != 0
    draw = np.random.default_rng(seed)
    pools = (np.flatnonzero(is_edge), np.flatnonzero(~is_edge))
    cells = np.concatenate([draw.permutation(pool)[: count // 2] for pool in pools])
    return list(zip(*np.unravel_index(cells, regimes.shape)))


def long_run(program: pathlib.Path, time: float, values: list[float]) -> tuple[str, Array]:
    """The regime and the exponents, over `time` after a transient that is as long."""
    words = [str(x) for x in (program, 0, time, time, TOLERANCE, 1, *values)]
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    run = {name: np.array(row, dtype=float) for name, *row in map(str.split, lines)}
    exponents = np.sort(run["exponents"])[::-1]
    zeros = np.abs(exponents) < 1 / time
    if exponents[0] > 0 and not zeros.any():
        return "unsettled", exponents  # It is still leaving a fixed point.
    if zeros.sum() > 1:
        return "quasiperiodic", exponents
    return "periodic" if zeros[0] else "chaotic" if exponents[0] > 0 else "fixed_point", exponents


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("result", help="of `shoal lyapunov`, over parameters and without --set")
    parser.add_argument("--cells", type=int, default=1000)
    parser.add_argument("--time", type=float, default=2000, help="of a first run")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    with h5py.File(options.result) as result:
        axes = [dimension[0].name.lstrip("/") for dimension in result["regime"].dims]
        coordinates = [result[name][()] for name in axes]
        names = result["regime"].attrs["flag_meanings"].split()
        regimes, exponents = result["regime"][()], result["exponents"][()]
        system = system_of(result.attrs["model"], axes)

    def disagreement(cell: tuple[int, ...]) -> str:
        place = [float(axis[k]) for axis, k in zip(coordinates, cell)]
        claim = names[regimes[cell]]
        # Beside a bifurcation, the first run may itself be too short.
        for time in (options.time, 10 * options.time, 100 * options.time):
            regime, truth = long_run(program, time, [*system.state.values(), *place])
            is_near = np.abs(exponents[cell] - truth) <= np.maximum(ALLOWED, np.abs(truth) / 100)
            if regime == claim and (claim == "chaotic" or is_near.all()):
                return ""
        if regime == "unsettled":
            return ""
        return f"{dict(zip(axes, place))}: {claim} {exponents[cell]}, but {regime} {truth}"

    drawn = draw_cells(regimes, options.cells, options.seed)
    cells = [cell for cell in drawn if names[regimes[cell]] != "undecided"]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        program = build([system], pathlib.Path(folder))
        faults = [text for text in pool.map(disagreement, cells) if text]
    print(*faults, f"{len(faults)} of {len(cells)} decided cells disagree", sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
