#!/usr/bin/python3
"""Checks what `shoal lyapunov MODEL` says, with no flags, of the systems in tests/systems.

Each system runs as written, in other units of time and of its variables, and with its origin moved.
None of this may change the regime, or the exponents beyond their errors.

It exits with status 1 if a run fails, a regime or a period is wrong, more than 5 % of the runs are
undecided, or the errors cover the truth less often than a normal law claims, by more than three
binomial standard errors. Only runs with the right regime count towards that coverage.
"""

import argparse
import json
import math
import os
import pathlib
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import h5py
from catalogue import TIME, System, load

PATIENCE = 300  # Seconds, after which a command counts as hung.
MOST_UNDECIDED = 0.05
FAR = 4  # Combined errors, beyond which an exponent is listed.
SMALL, LARGE = 1e-6, 1e6


class Failure(Exception):
    """shoal gave no result."""


@dataclass
class Outcome:
    system: System
    variant: str
    verdict: str = "failed"  # Or right, wrong or undecided.
    said: str = ""
    seconds: float = 0
    # In the system's own unit of time.
    exponents: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)

    def distances(self) -> list[float]:
        """How far each exponent is from the truth, in combined errors."""
        distances = []
        rows = zip(self.exponents, self.errors, self.system.exponents, self.system.errors)
        for value, error, truth, truth_error in rows:
            distance = abs(value - truth) / max(math.hypot(error, truth_error), 1e-300)
            distances.append(distance if math.isfinite(value + error) else math.inf)
        return distances


def toml(tables: Mapping[str, Mapping[str, object]]) -> str:
    return "".join(
        f"[{title}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for title, table in tables.items()
        if table
    )


def written_model(system: System) -> str:
    titles = ("parameters", "state", "define", "equations", "map")
    return toml({title: getattr(system, title) for title in titles})


def transformed_model(system: System) -> str:
    """The system in the variables scale*(x + shift) and the time time_scale*t.

    Scales and shifts are parameters, so that one compiled kernel serves all their values.
    """
    parameters = dict(system.parameters)
    define = {name: TIME.sub("own_time", text) for name, text in system.define.items()}
    if system.equations:
        parameters["time_scale"] = 1
    if system.forced:
        define["own_time"] = "t/time_scale" if system.equations else "t"
    state, rules = {}, {}
    for name, start in system.state.items():
        new, scale, shift = f"{name}_new", f"{name}_scale", f"{name}_shift"
        parameters |= {scale: 1, shift: 0}
        state[new] = f"{scale}*({start} + {shift})"
        define[name] = f"{new}/{scale} - {shift}"
        rule = TIME.sub("own_time", system.rules[name])
        rules[new] = f"{scale}*({rule} + {shift})" if system.map else f"{scale}/time_scale*({rule})"
    title = "map" if system.map else "equations"
    return toml({"parameters": parameters, "state": state, "define": define, title: rules})


def variants(system: System) -> Iterator[tuple[str, dict[str, float]]]:
    """The name of each variant, and its parameters for the transformed model."""
    scales = [f"{name}_scale" for name in system.state]
    if system.equations:
        yield "time x 1e-6", {"time_scale": SMALL}
        yield "time x 1e6", {"time_scale": LARGE}
    yield "variables x 1e-6", dict.fromkeys(scales, SMALL)
    yield "variables x 1e6", dict.fromkeys(scales, LARGE)
    if len(scales) > 1:
        yield "mixed scales", {scale: LARGE if i % 2 else SMALL for i, scale in enumerate(scales)}
    shifts = zip(system.state, system.shifts, strict=True)
    yield "shifted", {f"{name}_shift": shift for name, shift in shifts}


def run_shoal(
    shoal: str, command: str, model: pathlib.Path, values: Mapping[str, float]
) -> pathlib.Path:
    result = model.with_suffix(".h5")
    line = [shoal, command, str(model), "-o", str(result), "--quiet", "--no-plot", "--force"]
    for name, value in values.items():
        line += ["--set", f"{name}={value}"]
    try:
        done = subprocess.run(line, capture_output=True, text=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        raise Failure(f"no result after {PATIENCE} s") from None
    if done.returncode:
        raise Failure(f"exit status {done.returncode}: {done.stderr.strip()}")
    return result


def category(dataset: h5py.Dataset) -> str:
    meanings = dict(zip(dataset.attrs["flag_values"], dataset.attrs["flag_meanings"].split()))
    return str(meanings[dataset[()]])


def judge_spectrum(outcome: Outcome, result: h5py.File, time_scale: float) -> None:
    system = outcome.system
    regime, status = category(result["regime"]), category(result["status"])
    outcome.exponents = (result["exponents"][()] * time_scale).tolist()
    outcome.errors = (result["exponent_error"][()] * time_scale).tolist()
    outcome.said = regime if status == "ok" else f"{regime} ({status})"
    if len(outcome.exponents) != len(system.exponents):
        raise Failure(f"{len(outcome.exponents)} exponents, not {len(system.exponents)}")
    if regime == "undecided":
        outcome.verdict = "undecided"
    else:
        outcome.verdict = "right" if outcome.said in (system.regime, system.also) else "wrong"


def judge_period(outcome: Outcome, result: h5py.File) -> None:
    period, status = int(result["period"][()]), category(result["status"])
    outcome.said = f"period {period}" if status == "ok" else f"period {period} ({status})"
    expected = {"fixed_point": 0, "periodic": 1}.get(outcome.system.regime, -1)
    outcome.verdict = "right" if status == "ok" and min(period, 1) == expected else "wrong"


def try_system(shoal: str, system: System, orbit: bool) -> list[Outcome]:
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        written = pathlib.Path(folder, "written.toml")
        transformed = pathlib.Path(folder, "transformed.toml")
        written.write_text(written_model(system))
        transformed.write_text(transformed_model(system))
        runs: list[tuple[str, dict[str, float]]] = [("as written", {}), *variants(system)]
        if orbit:
            runs.append(("orbit", {}))
        for variant, values in runs:
            outcome, began = Outcome(system, variant), time.monotonic()
            command = "orbit" if variant == "orbit" else "lyapunov"
            try:
                path = run_shoal(shoal, command, transformed if values else written, values)
                with h5py.File(path) as result:
                    if command == "orbit":
                        judge_period(outcome, result)
                    else:
                        judge_spectrum(outcome, result, values.get("time_scale", 1))
            except Failure as failure:
                outcome.said = str(failure)
            outcome.seconds = time.monotonic() - began
            outcomes.append(outcome)
    return outcomes


def describe(outcome: Outcome, verbose: bool) -> Iterator[str]:
    system = outcome.system
    where = f"{system.name}, {outcome.variant}"
    if verbose or outcome.verdict != "right":
        parts = [f"{outcome.verdict:9} {where}: {outcome.said}"]
        if outcome.verdict != "right":
            parts.append(f"truly {system.regime}")
        if outcome.exponents:
            pairs = zip(outcome.exponents, outcome.errors)
            parts.append(", ".join(f"{value:.5g} +- {error:.2g}" for value, error in pairs))
        yield "; ".join([*parts, f"{outcome.seconds:.1f} s"])
    if outcome.verdict == "right":
        for i, distance in enumerate(outcome.distances()):
            if distance > FAR:
                yield (
                    f"{'far':9} {where}: exponent {i + 1} is {outcome.exponents[i]:.8g}"
                    f" +- {outcome.errors[i]:.2g}, truly {system.exponents[i]:.8g}"
                    f" +- {system.errors[i]:.2g}; {distance:.3g} errors off"
                )


def report_coverage(title: str, distances: list[float]) -> bool:
    if not distances:
        return True
    print(f"coverage of {len(distances)} {title}:")
    enough = True
    for width in (1, 2, 3):
        share = statistics.fmean(distance <= width for distance in distances)
        claimed = math.erf(width / math.sqrt(2))
        least = claimed - 3 * math.sqrt(claimed * (1 - claimed) / len(distances))
        remark = "" if share >= least else ", TOO LOW"
        print(f"  within {width}: {share:.1%} (normal {claimed:.1%}, least {least:.1%}){remark}")
        enough &= share >= least
    return enough


def report(outcomes: list[Outcome]) -> bool:
    """Prints the totals, and returns whether they pass."""
    spectra = [outcome for outcome in outcomes if outcome.variant != "orbit"]
    orbits = [outcome for outcome in outcomes if outcome.variant == "orbit"]
    for command, group in (("lyapunov", spectra), ("orbit", orbits)):
        if verdicts := [outcome.verdict for outcome in group]:
            counts = ", ".join(f"{verdicts.count(v)} {v}" for v in sorted(set(verdicts)))
            print(f"{command}: {len(group)} runs, {counts}")
    right = [outcome for outcome in spectra if outcome.verdict == "right"]
    if closed := sum(outcome.said == outcome.system.also for outcome in right):
        print(f"closed orbits accepted as quasiperiodic, for their zero exponents: {closed} runs")
    undecided = statistics.fmean(outcome.verdict == "undecided" for outcome in spectra)
    print(f"undecided: {undecided:.1%} (at most {MOST_UNDECIDED:.0%})")
    chaos = [outcome for outcome in right if outcome.system.chaotic]
    covered = [
        report_coverage("leading exponents of chaos", [run.distances()[0] for run in chaos]),
        report_coverage("exponents", [distance for run in right for distance in run.distances()]),
    ]
    if chaos:
        median = statistics.median(run.errors[0] / run.system.exponents[0] for run in chaos)
        print(f"median error of the leading exponent of chaos: {median:.2%}")
    sound = all(outcome.verdict in ("right", "undecided") for outcome in outcomes)
    return sound and undecided <= MOST_UNDECIDED and all(covered)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("shoal", metavar="SHOAL", help="the program")
    parser.add_argument("--quick", action="store_true", help="only the systems marked quick")
    parser.add_argument("--only", default="", metavar="TEXT", help="a part of family/name")
    cores = len(os.sched_getaffinity(0))
    parser.add_argument("--jobs", type=int, default=cores, metavar="N", help="systems at a time")
    parser.add_argument("--orbit", action="store_true", help="also check shoal orbit's period")
    parser.add_argument("-v", "--verbose", action="store_true", help="print every run")
    options = parser.parse_args()
    systems = [system for system in load(options.only) if system.quick or not options.quick]
    if not systems:
        parser.error("no system matches")
    if options.jobs < 1:
        parser.error("--jobs must be at least 1")
    if not shutil.which(options.shoal):
        parser.error(f"{options.shoal} is not a program")
    outcomes = []
    with ThreadPoolExecutor(options.jobs) as pool:
        for batch in pool.map(lambda s: try_system(options.shoal, s, options.orbit), systems):
            outcomes += batch
            for outcome in batch:
                for line in describe(outcome, options.verbose):
                    print(line, flush=True)
    return 0 if report(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main())
