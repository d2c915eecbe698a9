#!/usr/bin/python3
"""Computes the exponents of tests/systems without shoal, and checks each stated regime.

It translates the equations to C++ for reference.hpp, which needs Boost's headers. Each system runs
many times from starts that differ by about 1e-5, so a start near a basin's boundary, or chaos that
ends or sticks, shows as a run that disagrees with the rest.

Chaos: the mean of the runs and its standard error. Runs are added until that is 0.2 % of the
leading exponent, or up to --most-runs. Cycles and tori: weighted averages over different times and
with two tolerances; the error is the whole spread of the runs. Fixed points: the Jacobian's
eigenvalues. Exponents that theory makes zero must come out near zero, and are then stored as exact.

The whole catalogue takes about 15 minutes on one core. It exits with status 1 if a system
contradicts its entry.
"""

import argparse
import ast
import json
import math
import os
import pathlib
import random
import re
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from catalogue import POSITIVE, System, load
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Run = dict[str, Array]

NUDGE = 1e-5
GOAL = 0.002
REGULAR_RUNS = 8
FEWEST_CHAOTIC_RUNS = 32
OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}


class Contradiction(Exception):
    """The runs do not bear out a system's entry."""


@dataclass
class Truth:
    exponents: list[float]
    errors: list[float]
    shifts: list[float]
    runs: int


def translate(node: ast.expr) -> str:
    match node:
        case ast.Constant(int() | float() as value):
            return repr(float(value))
        case ast.Name("pi"):
            return "std::numbers::pi"
        case ast.Name(name):
            return f"v_{name}"
        case ast.UnaryOp(ast.USub(), operand):
            return f"(-{translate(operand)})"
        case ast.BinOp(base, ast.Pow(), ast.Constant(int(power))) if power > 0:
            return f"({' * '.join([translate(base)] * power)})"
        case ast.BinOp(left, operator, right) if type(operator) in OPERATORS:
            return f"({translate(left)} {OPERATORS[type(operator)]} {translate(right)})"
        case ast.Call(ast.Name(name), arguments):
            return f"{name}({', '.join(map(translate, arguments))})"
    raise ValueError(f"cannot translate {ast.unparse(node)}")


def cpp(expression: float | str) -> str:
    return translate(ast.parse(str(expression).replace("^", "**"), mode="eval").body)


def equations_struct(system: System, number: int) -> str:
    size = len(system.state)
    cash_karp = "abs(" in system.text or (system.forced and system.regime == "fixed_point")
    named = {**system.parameters, **system.define}
    lines = [
        f"struct Equations{number} {{",
        f"static constexpr int size = {size};",
        f"static constexpr bool is_map = {json.dumps(bool(system.map))};",
        f"static constexpr bool cash_karp = {json.dumps(cash_karp)};",
        f"static void evaluate(const Dual<{size}>* in, double v_t, Dual<{size}>* out) {{",
        *(f"const auto& v_{name} = in[{i}];" for i, name in enumerate(system.state)),
        *(f"const auto v_{name} = {cpp(value)};" for name, value in named.items()),
        *(f"out[{i}] = {cpp(system.rules[name])};" for i, name in enumerate(system.state)),
        "}};",
    ]
    return "\n".join(lines)


def build(systems: list[System], folder: pathlib.Path) -> pathlib.Path:
    models = ", ".join(f"model<Equations{number}>()" for number in range(len(systems)))
    lines = [
        '#include "reference.hpp"',
        "using namespace reference;",
        *(equations_struct(system, number) for number, system in enumerate(systems)),
        f"int main(int, char** arguments) {{ return run({{{models}}}, arguments); }}",
    ]
    source, program = folder / "reference.cpp", folder / "reference"
    source.write_text("\n".join(lines))
    compiler = [os.environ.get("CXX", "c++"), "-std=c++20", "-O3", "-DNDEBUG"]
    here = str(pathlib.Path(__file__).parent)
    subprocess.run([*compiler, "-I", here, str(source), "-o", str(program)], check=True)
    return program


def run_once(command: list[str], system: System, index: int) -> Run:
    """The first run starts exactly at the system's state."""
    draw = random.Random(index)
    nudge = NUDGE if index else 0
    start = [x + nudge * draw.uniform(-1, 1) * (abs(x) or 1) for x in system.state.values()]
    if system.chaotic:
        settings = [system.duration / 10, system.duration, 1e-9, 0]
    else:
        duration = system.duration * (1 + index / REGULAR_RUNS)
        settings = [system.duration, duration, 1e-10 if index % 2 else 1e-12, 1]
    done = subprocess.run([*command, *map(str, settings + start)], capture_output=True, text=True)
    if done.returncode:
        raise Contradiction(f"run {index} diverges")
    rows = map(str.split, done.stdout.splitlines())
    return {name: np.array(values, dtype=float) for name, *values in rows}


def exponents_of(system: System, run: Run) -> Array:
    if system.regime != "fixed_point" or system.forced:
        return np.sort(run["exponents"])[::-1]
    eigenvalues = np.linalg.eigvals(run["jacobian"].reshape(len(system.state), -1))
    rates = np.log(np.abs(eigenvalues)) if system.map else eigenvalues.real
    return np.sort(np.asarray(rates, dtype=np.float64))[::-1]


def count_zeros(system: System) -> int:
    if system.zeros is not None:
        return system.zeros
    along_flow = bool(system.equations) and not system.forced and system.regime != "fixed_point"
    return along_flow + (system.regime == "quasiperiodic")


def check_runs(system: System, runs: list[Run], spectra: Array) -> None:
    for index, run in enumerate(runs):
        at_rest = np.all(run["highest"] - run["lowest"] < 1e-7 * (1 + run["size"]))
        if at_rest != (system.regime == "fixed_point"):
            raise Contradiction(f"run {index} {'rests' if at_rest else 'still moves'}")
    if system.chaotic:
        # Hamiltonian chaos always sticks now and then.
        weak = spectra[:, 0] < 0.6 * np.median(spectra[:, 0])
        if weak.mean() > (0.02 if count_zeros(system) > 1 else 0):
            raise Contradiction(f"the chaos ends or sticks in {weak.sum()} of {len(runs)} runs")
    elif np.any(np.ptp(spectra, axis=0) > 1e-3 * abs(spectra[0]) + 2 / system.duration):
        raise Contradiction(f"the runs disagree: {spectra}")


def check_signs(system: System, exponents: Array, errors: Array) -> NDArray[np.bool_]:
    """Returns which exponents are zero."""
    # Shear stretches a vector in proportion to t, which reads as a rate of 1/t.
    zero: NDArray[np.bool_] = abs(exponents) < 4 * errors + 3 / system.duration
    positive = int(np.sum(exponents[~zero] > 0))
    if zero.sum() != count_zeros(system) or min(positive, 2) != POSITIVE[system.regime]:
        raise Contradiction(f"the signs are not those stated: {exponents} +- {errors}")
    if system.published and abs(exponents[0] - system.published) > 4 * errors[0] + 1e-4:
        raise Contradiction(f"{exponents[0]} +- {errors[0]} is not the published exponent")
    return zero


def suggest_shifts(system: System, runs: list[Run]) -> list[float]:
    """100 times each variable's size, or less if a population's dips would lose their digits."""
    shifts = []
    for i, start in enumerate(system.state.values()):
        size, lowest = runs[0]["size"][i], min(run["lowest"][i] for run in runs)
        if size < 1e-7:  # It dies out, so only its start gives a size.
            shifts.append(100 * (abs(start) or 1))
        else:
            shifts.append(min(100 * size, 1e8 * lowest) if lowest > 0 else 100 * size)
    return [float(f"{shift:.2g}") for shift in shifts]


def measure(command: list[str], system: System, most_runs: int) -> Truth:
    runs: list[Run] = []
    count = FEWEST_CHAOTIC_RUNS if system.chaotic else REGULAR_RUNS
    while len(runs) < count:
        runs += [run_once(command, system, index) for index in range(len(runs), count)]
        spectra = np.array([exponents_of(system, run) for run in runs])
        check_runs(system, runs, spectra)
        exponents, errors = spectra.mean(axis=0), spectra.std(axis=0, ddof=1)
        if system.chaotic:
            errors /= math.sqrt(count)
            needed = math.ceil(count * (errors[0] / (GOAL * exponents[0])) ** 2)
            count = min(needed, most_runs)
    # Runs can agree better than they are accurate.
    errors = np.maximum(errors, 1e-7 * abs(exponents))
    zero = check_signs(system, exponents, errors)
    pairs = [
        (0.0, 0.0) if exact else (round(x, 1 - math.floor(math.log10(e))), float(f"{e:.2g}"))
        for x, e, exact in zip(exponents.tolist(), errors.tolist(), zero)
    ]
    shifts = system.shifts or suggest_shifts(system, runs)
    return Truth([x for x, _ in pairs], [e for _, e in pairs], shifts, len(runs))


def store(system: System, truth: Truth) -> None:
    head, name, rest = system.file.read_text().partition(f'name = "{system.name}"\n')
    for key in ("exponents", "errors", "shifts"):
        rest = re.sub(rf"(?m)^{key} = .*$", f"{key} = {getattr(truth, key)}", rest, count=1)
    system.file.write_text(head + name + rest)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="a part of family/name")
    parser.add_argument("--missing", action="store_true", help="only systems without exponents")
    parser.add_argument("--write", action="store_true", help="store the results in the catalogue")
    parser.add_argument("--most-runs", type=int, default=256, metavar="N", help="limit for chaos")
    options = parser.parse_args()
    systems = [s for s in load(options.only) if not (options.missing and s.exponents)]
    if not systems:
        parser.error("no system matches")
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        program = build(systems, pathlib.Path(folder))
        for number, system in enumerate(systems):
            try:
                truth = measure([str(program), str(number)], system, options.most_runs)
            except Contradiction as contradiction:
                print(f"{system.name}: FAILED, {contradiction}", flush=True)
                failed = True
                continue
            values = ", ".join(f"{x} +- {e}" for x, e in zip(truth.exponents, truth.errors))
            print(f"{system.name}: {values} ({truth.runs} runs)", flush=True)
            if options.write:
                store(system, truth)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
