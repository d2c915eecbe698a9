"""Times shoal and its peers on one core, in the same run. Start it with tools/benchmark/run.

A peer computes a part of shoal's cells, and the times are compared per cell.
"""

import importlib
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

import features
import numpy as np
import runner
from equations import Value
from runner import BUILD, Run

os.sched_setaffinity(0, runner.CORES[:1])
os.environ["NUMBA_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
PYTHON_PEERS = ("heyoka", "numba", "diffrax", "pynamicalsys")


@dataclass
class Workload:
    letter: str
    title: str
    name: str  # As the peers know it.
    arguments: str
    axes: tuple[str, ...]
    sample: int
    # The share of a peer's answers that agree with shoal's in these cells.
    agreement: Callable[[Run, Value, Value], float]
    operations: int = 0  # Vector instructions of arithmetic in a cell, in double precision.
    yardstick: str = ""


def end_states(tolerance: float) -> Callable[[Run, Value, Value], float]:
    return lambda run, cells, theirs: float(
        np.mean(np.abs(run.data["state"][cells, 0, 0, ::2] - theirs) < tolerance)
    )


def exponents(run: Run, cells: Value, theirs: Value) -> float:
    ours = run.data["exponents"].reshape(run.data["regime"].size, -1)[cells, :2]
    is_calm = np.isin(run.data["regime"].ravel()[cells], (3, 4), invert=True)
    return float(np.mean((np.abs(ours - theirs).max(axis=1) < 0.02)[is_calm]))


def strobes(run: Run, cells: Value, theirs: Value) -> float:
    ours = run.data["section"].reshape(-1, 64, 2)[cells, :, 0]
    close = np.abs(np.array([ours.min(axis=1), ours.max(axis=1)]).T - theirs).max(
        axis=1
    ) < 0.01 * ours.max(axis=1)
    return float(np.mean(close[run.data["period"].ravel()[cells] > 0]))


def variances(run: Run, cells: Value, theirs: Value) -> float:
    return float(
        np.all(
            np.abs(theirs.var(axis=0) / run.data["variance"][0] - 1) < 4 * np.sqrt(2 / len(theirs))
        )
    )


def mean_times(run: Run, cells: Value, theirs: Value) -> float:
    return float(abs(theirs[:, 0].mean() / run.data["mean_time"] - 1) < 4 / np.sqrt(len(theirs)))


LORENZ = (
    "simulate lorenz --set beta=2.666 --set x=1 --set y=0 --set z=0 --vary rho=0:21:262144 --at 1"
)
PREDATORS = (
    "lyapunov two-predators --vary d=0:0.15:64 --vary h=2.5:3.5:64 --transient 200 --time 500"
)
FOOD = (
    "orbit food-supply --vary lambda=0.02:0.1:64 --vary kappa=0:0.1:32 --transient"
    " 20000 --time 16000"
)
WORKLOADS = [
    Workload(
        "a",
        "Lorenz, 1000 RK4 steps",
        "lorenz",
        f"{LORENZ} --dt 0.001",
        ("rho",),
        4096,
        end_states(1e-8),
        45_000,
    ),
    Workload(
        "a",
        "the same in single precision",
        "lorenz-single",
        f"{LORENZ} --dt 0.001 --precision single",
        ("rho",),
        4096,
        end_states(1e-2),
        22_500,
    ),
    Workload(
        "a",
        "the same answer by any method",
        "lorenz-adaptive",
        f"{LORENZ} --tolerance 1e-9",
        ("rho",),
        4096,
        end_states(1e-6),
    ),
    Workload(
        "spectrum",
        "two predators, RK4 at 0.005",
        "spectrum",
        f"{PREDATORS} --dt 0.005".replace(":64", ":24"),
        ("d", "h"),
        32,
        exponents,
    ),
    Workload(
        "b",
        "two-predator Lyapunov map",
        "map",
        f"{PREDATORS} --method adaptive",
        ("d", "h"),
        64,
        exponents,
        yardstick="map-rk4",
    ),
    Workload(
        "c",
        "food-supply period map",
        "food",
        f"{FOOD} --method adaptive --samples 64",
        ("lambda", "kappa"),
        64,
        strobes,
    ),
    Workload(
        "d",
        "Holling ensemble",
        "holling",
        "ensemble holling --at 10 --paths 32768",
        (),
        1024,
        variances,
    ),
    Workload(
        "e",
        "logistic extinction times",
        "extinction",
        "passage logistic --until X<=0.1 --dt 0.01 --paths 65536",
        (),
        2048,
        mean_times,
    ),
    Workload(
        "f",
        "spectrum of 16 species",
        "community",
        "lyapunov community.toml --vary c=0.05:0.5:256 --dt 0.2 --transient 0 --time 400",
        ("c",),
        16,
        exponents,
    ),
]


def in_cpp(name: str, cells: Value) -> tuple[float, Value]:
    text = "\n".join(f"{p:.17g} {q:.17g}" for p, q in cells)
    outputs = [
        subprocess.run(
            [BUILD / "shoal_peers", name], input=text, capture_output=True, text=True, check=True
        )
        for _ in range(3)
    ]
    rows = min(
        (np.loadtxt(output.stdout.splitlines()) for output in outputs),
        key=lambda table: float(table[0, 0]),
    )
    return rows[0, 0], rows[1:]


def timed(action: Callable[[], Value]) -> tuple[float, Value]:
    began = time.perf_counter()
    answer = action()
    return time.perf_counter() - began, answer


def in_python(make: Callable[[], Value], cells: Value) -> tuple[float, float, Value]:
    """The first call compiles too. A slow peer gets one more, and a quick one three."""
    building, peer = timed(make)
    first, _ = timed(lambda: peer(cells))
    runs = [timed(lambda: peer(cells))]
    runs += [timed(lambda: peer(cells)) for _ in range(2 if runs[0][0] < 2 else 0)]
    seconds = min(run[0] for run in runs)
    return seconds, building + max(first - seconds, 0), runs[0][1]


def compare(work: Workload) -> bool:
    fresh = runner.shoal(work.arguments)
    run = runner.best(work.arguments)
    count = int(run.attributes.get("paths", 1)) * run.data["status"].size
    ours = run.computing / count
    print(f"\n({work.letter}) {work.title}: {count:,} trajectories")
    starting = fresh.whole - fresh.computing - (run.whole - run.computing)
    print(
        f"  {'shoal':<16}{ours * 1e6:11.2f} us each; compiling {starting:.1f} s, the"
        f" whole command {fresh.whole:.1f} s"
    )
    chosen = np.random.default_rng(1).choice(count, work.sample, replace=False)
    chosen.sort()
    grids = [
        axis.ravel()[chosen]
        for axis in np.meshgrid(*(run.data[name] for name in work.axes), indexing="ij")
    ]
    cells = np.column_stack([*grids, *[np.zeros(work.sample)] * (2 - len(grids))])
    others = {"shoal, AVX2": "--vectors avx2"} if "avx512" in run.attributes["device"] else {}
    if subprocess.run(
        [BUILD / "shoal", "devices"], capture_output=True, text=True
    ).stdout.startswith("gpu:0"):
        others["shoal, GPU"] = "--device gpu"
    times = {
        label: runner.best(f"{work.arguments} {flags}").computing / count
        for label, flags in others.items()
    }
    agreed = True

    def report(label: str, seconds: float, theirs: Value, note: str = "") -> None:
        nonlocal agreed
        share = work.agreement(run, chosen, theirs)
        agreed = agreed and share >= 0.95
        each = seconds / work.sample
        ratios = "".join(f", {each / other:.1f} x {name}" for name, other in times.items())
        print(
            f"  {label:<16}{each * 1e6:11.2f} us each, {each / ours:.1f} x shoal{ratios};"
            f" {share:.0%} agree{note}",
            flush=True,
        )

    report("C++" if not work.axes else "odeint", *in_cpp(work.name, cells))
    if work.yardstick:
        report("odeint, RK4", *in_cpp(work.yardstick, cells))
    for name in PYTHON_PEERS:
        if make := importlib.import_module(f"with_{name}").PEERS.get(work.name):
            seconds, compiling, theirs = in_python(make, cells)
            whole = compiling + seconds / work.sample * count
            report(
                name,
                seconds,
                theirs,
                f"; compiling {compiling:.1f} s, all cells would take {whole:.0f} s",
            )
    if work.operations:
        seconds, lanes = in_cpp("peak", np.zeros((1, 2)))
        print(
            f"  shoal runs at {work.operations * seconds / lanes[0, 0] / ours:.0%} of the"
            " core's peak rate of vector arithmetic"
        )
    return agreed


def main() -> int:
    wanted = sys.argv[1:] or [*(work.letter for work in WORKLOADS), "features"]
    print(subprocess.run([BUILD / "shoal", "devices"], capture_output=True, text=True).stdout)
    agreed = [compare(work) for work in WORKLOADS if work.letter in wanted]
    for part in features.PARTS:
        if "features" in wanted or part.__name__ in wanted:
            cores = "one core" if part.__module__ == "sensitivity" else "two cores"
            print(f"\n{part.__name__}, on {cores}", flush=True)
            part()
    if not all(agreed):
        print("\nA peer agreed with shoal in fewer than 95 % of its cells.")
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
