"""Times shoal and two peers on models with events, on all cores and at equal accuracy.

Start it with tools/benchmark/run events. A contestant's error is the median, over 64 cells, of the
largest error in the state at t = 50, against SciPy's DOP853 at a tolerance of 1e-12. The target is
the error of the C++ loop at a tolerance of 1e-6.
"""

import argparse
import os
import pathlib
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np
import runner
from equations import Value
from runner import BUILD, CORES
from scipy.integrate import solve_ivp

HERE = pathlib.Path(__file__).resolve().parent
HEYOKA = BUILD / "heyoka"
PACKAGES = ["heyoka=7.9.1", "libboost-headers", "tbb-devel", "gxx=14"]
FLAGS = "-O3 -march=native -ffp-contract=fast -fno-math-errno -fopenmp -DNDEBUG".split()
EARLY = 50  # As in event_workloads.hpp.
LADDER = [float(f"{10 ** (-k / 4):.2g}") for k in range(12, 45)]
# heyoka's tolerance only sets its order, ceil(1 - ln(tolerance) / 2). These give 5 to 16.
TAYLOR_LADDER = [float(f"{np.exp(3 - 2 * order):.0e}") for order in range(5, 17)]


@dataclass
class Workload:
    name: str  # As the peers know it.
    title: str
    model: str
    axes: dict[str, tuple[float, float]]
    study: str
    exact: Callable[[Value], Value]
    answers: Callable[[runner.Run], Value]
    # Whether each regular cell agrees with the loop's, whose answers come first.
    agreement: Callable[[Value, Value], Value]

    def points(self, count: int) -> int:
        return int(round(count ** (1 / len(self.axes))))

    def cells(self, count: int) -> Value:
        axes = [np.linspace(*ends, self.points(count)) for ends in self.axes.values()]
        return np.array([(*cell, 0)[:2] for cell in product(*axes)])

    def grid(self, count: int) -> str:
        return " ".join(
            f"--vary {name}={low}:{high}:{self.points(count)}"
            for name, (low, high) in self.axes.items()
        )


def early_state(rate: Value, event: Value, reset: Value, state: Value) -> Value:
    event.terminal, event.direction = True, 1
    time = 0.0
    while True:
        piece = solve_ivp(
            rate, (time, EARLY), state, "DOP853", events=event, rtol=1e-12, atol=1e-12, max_step=0.1
        )
        if piece.status != 1:
            return piece.y[:, -1]
        time, state = piece.t[-1], reset(piece.y[:, -1])


def exact_neuron(cell: Value) -> Value:
    d, current = cell
    return early_state(
        lambda t, s: [0.04 * s[0] ** 2 + 5 * s[0] + 140 - s[1] + current, 0.2 * (2 * s[0] - s[1])],
        lambda t, s: s[0] - 30,
        lambda s: [-56, s[1] + d],
        [-60, -110],
    )


def exact_impact(cell: Value) -> Value:
    return early_state(
        lambda t, s: [s[1], np.cos(cell[0] * t) - s[0] - 0.02 * s[1]],
        lambda t, s: -s[0],
        lambda s: [1e-14, max(-0.8 * s[1], 1e-4)],
        [1, 0],
    )


def last_strobes(run: runner.Run) -> Value:
    """The last 100, since a cell with a long period has fewer than 200."""
    cells = zip(run.data["section"], np.isfinite(run.data["section_time"]))
    missing = np.full((100, 2), np.nan)
    return np.array([np.vstack([missing, states[kept]])[-100:] for states, kept in cells])


def same_exponents(loop: Value, other: Value) -> Value:
    loop, other = np.sort(loop[:, 0]), np.sort(other[:, 0])
    is_periodic = (np.abs(loop[:, 1]) < 0.01) & (loop[:, 0] < -0.02)
    return (np.abs(loop - other).max(axis=1) < 0.02)[is_periodic]


def same_strobes(loop: Value, other: Value) -> Value:
    has_period_one = np.ptp(loop, axis=1).max(axis=1) < 1e-3
    return (np.abs(loop[:, -100:] - other[:, -100:]).max(axis=(1, 2)) < 1e-3)[has_period_one]


WORKLOADS = [
    Workload(
        "neuron",
        "Lyapunov map of Izhikevich's neuron",
        "izhikevich --set a=0.2 --set b=2 --set c=-56 --set v=-60 --set u=-110",
        {"d": (-17, -10), "I": (-104, -94)},
        "lyapunov {} --transient 200 --time 1000",
        exact_neuron,
        lambda run: run.data["exponents"].reshape(-1, 1, 2),
        same_exponents,
    ),
    Workload(
        "impact",
        "bifurcation diagram of an impact oscillator",
        shlex.quote(str(HERE / "impact.toml")),
        {"w": (2.5, 3.1)},
        "orbit {} --strobe 2*pi/w --transient 1000 --time 500 --samples 200 --match 1e-4",
        exact_impact,
        last_strobes,
        same_strobes,
    ),
]


@dataclass
class Peer:
    label: str
    program: pathlib.Path
    ladder: list[float]

    def call(self, task: str, cells: Value, tolerance: float) -> tuple[float, Value]:
        text = "\n".join(f"{p:.17g} {q:.17g}" for p, q in cells)
        output = subprocess.check_output(
            [self.program, task, str(tolerance)],
            input=text.encode(),
            env={**os.environ, "OMP_NUM_THREADS": str(len(CORES))},
        )
        numbers = np.frombuffer(output)
        return numbers[0], numbers[1:].reshape(len(cells), -1, 2)

    def early(self, work: Workload, tolerance: float) -> Value:
        return self.call(f"{work.name}-early", work.cells(64), tolerance)[1][:, 0]

    def run(self, work: Workload, count: int, tolerance: float) -> tuple[float, Value]:
        return self.call(work.name, work.cells(count), tolerance)


@dataclass
class Shoal:
    label: str
    method: str
    ladder: list[float]

    def call(self, study: str, tolerance: float) -> runner.Run:
        return runner.shoal(f"{study} --method {self.method} --tolerance {tolerance}", len(CORES))

    def early(self, work: Workload, tolerance: float) -> Value:
        # A step is at most a hundredth of the time, so a short run would be too accurate.
        run = self.call(f"simulate {work.model} {work.grid(64)} --at {EARLY},1000", tolerance)
        return run.data["state"][..., 0, 0, :].reshape(64, 2)

    def run(self, work: Workload, count: int, tolerance: float) -> tuple[float, Value]:
        run = self.call(work.study.format(f"{work.model} {work.grid(count)}"), tolerance)
        return run.computing, work.answers(run)


def build(name: str, command: list[str]) -> pathlib.Path:
    program, source = BUILD / f"shoal_{name}", HERE / f"{name}.cpp"
    inputs = (source, HERE / "event_workloads.hpp", HERE / "events.py")
    if not program.exists() or any(p.stat().st_mtime > program.stat().st_mtime for p in inputs):
        subprocess.run([command[0], source, *FLAGS, *command[1:], "-o", program], check=True)
    return program


def peers() -> list[Peer]:
    loop = Peer("C++ loop", build("event_peers", ["g++", "-std=c++20"]), [1e-6])
    if not (HEYOKA / "ready").exists():
        if not shutil.which("micromamba"):
            print("heyoka is left out, because installing its C++ library needs micromamba.")
            return [loop]
        create = "micromamba create --quiet --yes --override-channels -c conda-forge -p"
        subprocess.run([*create.split(), HEYOKA, *PACKAGES], check=True)
        (HEYOKA / "ready").touch()
    command = [f"{HEYOKA}/bin/g++", "-std=c++23", f"-isystem{HEYOKA}/include", f"-L{HEYOKA}/lib"]
    command += [f"-Wl,-rpath,{HEYOKA}/lib", "-lheyoka", "-lboost_serialization", "-lfmt", "-lmp++"]
    return [loop, Peer("heyoka", build("event_heyoka", command), TAYLOR_LADDER)]


def compare(work: Workload, contestants: list[Peer | Shoal], count: int, rounds: int) -> bool:
    exact = np.array([work.exact(cell) for cell in work.cells(64)])

    def error(who: Peer | Shoal, tolerance: float) -> float:
        return float(np.median(np.abs(who.early(work, tolerance) - exact).max(axis=1)))

    target = error(contestants[0], 1e-6)
    print(f"\n{work.title}: {len(work.cells(count)):,} cells, target error {target:.1e}")
    entries = [(contestants[0], 1e-6, target)]
    for who in contestants[1:]:
        # The next tolerance has to meet the target too, since errors can cancel by chance.
        for (tolerance, found), (_, tighter) in pairwise((t, error(who, t)) for t in who.ladder):
            if found <= target and tighter <= target:
                break
        else:
            raise RuntimeError(f"{who.label} misses the target at every tolerance")
        entries.append((who, tolerance, found))
        if who.ladder is TAYLOR_LADDER:  # A higher order can be faster as well as more accurate.
            entries += [(who, t, error(who, t)) for t in who.ladder if t < tolerance][1:6:2]
    # The contestants take turns, so that a change in the machine's speed falls on all of them.
    times = np.full(len(entries), np.inf)
    for _ in range(rounds):
        runs = [who.run(work, count, tolerance) for who, tolerance, _ in entries]
        times = np.minimum(times, [seconds for seconds, _ in runs])
    ours = [k for k, (who, _, _) in enumerate(entries) if isinstance(who, Shoal)]
    base = min(ours or [0], key=lambda k: times[k])
    print(f"  {'':<16}tolerance    error  seconds   ratio  agree with the loop")
    agreed = True
    for (who, tolerance, found), seconds, (_, answers) in zip(entries, times, runs):
        same = work.agreement(runs[0][1], answers)
        agreed = agreed and same.mean() >= 0.95
        print(
            f"  {who.label:<16}{tolerance:9.1e}{found:9.1e}{seconds:9.3f}"
            f"{seconds / times[base]:8.2f}  {same.mean():.1%} of {same.size} regular cells"
        )
    print(f"  The ratios are to the time of {entries[base][0].label}.", flush=True)
    return agreed


def main() -> int:
    parser = argparse.ArgumentParser("tools/benchmark/run events", description=__doc__)
    parser.add_argument("--without-shoal", action="store_true", help="run the peers alone")
    parser.add_argument("--only", choices=[work.name for work in WORKLOADS], help="one workload")
    parser.add_argument("--cells", type=int, default=4096, help="in a workload (4096)")
    parser.add_argument("--rounds", type=int, default=3, help="a time is the least of these (3)")
    options = parser.parse_args()
    if options.cells < 16 or options.rounds < 1:
        parser.error("give at least 16 cells and one round")
    methods = () if options.without_shoal else ("adaptive", "dop853")
    contestants: list[Peer | Shoal] = [
        *peers(),
        *(Shoal(f"shoal, {m}", m, LADDER) for m in methods),
    ]
    print(f"Cores: {len(CORES)}")
    chosen = [work for work in WORKLOADS if options.only in (None, work.name)]
    if all([compare(work, contestants, options.cells, options.rounds) for work in chosen]):
        return 0
    print("\nA contestant agreed with the loop in fewer than 95 % of the regular cells.")
    return 1


if __name__ == "__main__":
    sys.exit(main())
