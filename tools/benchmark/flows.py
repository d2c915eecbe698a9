"""The main workloads. A peer computes a part of shoal's cells, and times are compared per cell."""

import importlib
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import cpp_peers
import numpy as np
import runner
from cpp_peers import Program
from equations import Value
from runner import Run
from table import Row, in_turns

PYTHON_PEERS = {
    "heyoka": "heyoka.py",
    "numba": "Numba",
    "diffrax": "diffrax",
    "pynamicalsys": "pynamicalsys",
}


@dataclass
class Workload:
    part: str
    title: str
    task: str  # As the peers know it.
    study: str
    axes: tuple[str, ...]
    sample: int
    # The share of a peer's answers that agree with shoal's in these cells.
    agreement: Callable[[Run, Value, Value], float]
    target: str
    programs: list[Program] = field(default_factory=list)
    # With a tolerance: the peers' task that gives an early state, and the study of shoal's.
    early: tuple[str, str] | None = None
    decided: tuple[str, str] | None = None  # The study without given times, and its target.
    operations: int = 0  # Vector instructions of arithmetic in a cell, in double precision.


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


def any_answer(run: Run, cells: Value, theirs: Value) -> float:
    """After so long, chaos leaves only the attractor to agree on."""
    return float(np.all(np.abs(theirs) < 60))


LORENZ = "simulate lorenz --set beta=2.666"
SWEEP = f"{LORENZ} --vary rho=0:21:262144 --at 1"
PREDATORS = "two-predators --vary d=0:0.15:{0} --vary h=2.5:3.5:{0}".format
FOOD = "food-supply --vary lambda=0.02:0.1:{} --vary kappa=0:0.1:{}".format
GIVEN = "--transient 200 --time 500"
WORKLOADS = [
    Workload(
        "a",
        "(a) Lorenz, 1000 RK4 steps",
        "lorenz",
        f"{SWEEP} --dt 0.001",
        ("rho",),
        4096,
        end_states(1e-8),
        "85 %",
        [Program("odeint", "rk4", 0.001)],
        operations=45_000,
    ),
    Workload(
        "a",
        "in single precision",
        "lorenz-single",
        f"{SWEEP} --dt 0.001 --precision single",
        ("rho",),
        4096,
        end_states(1e-2),
        "80 %",
        [Program("odeint", "rk4", 0.001)],
        operations=22_500,
    ),
    Workload(
        "a",
        "by any method",
        "lorenz-adaptive",
        f"{SWEEP} --tolerance 1e-9",
        ("rho",),
        16384,
        end_states(1e-6),
        "2.5",
        early=("lorenz-adaptive", f"{LORENZ} --vary rho=0:21:64 --at 1"),
    ),
    Workload(
        "b",
        "(b) two-predator Lyapunov map",
        "map",
        f"lyapunov {PREDATORS(64)} {GIVEN}",
        ("d", "h"),
        64,
        exponents,
        "",
        early=("map-early", f"simulate {PREDATORS(8)} --at 20,700"),
        decided=(f"lyapunov {PREDATORS(160)}", "25"),
    ),
    Workload(
        "spectrum",
        "the spectrum by RK4 at 0.005",
        "spectrum",
        f"lyapunov {PREDATORS(24)} {GIVEN} --dt 0.005",
        ("d", "h"),
        32,
        exponents,
        "5",
        [Program("odeint", "rk4", 0.005)],
    ),
    Workload(
        "c",
        "(c) food-supply period map",
        "food",
        f"orbit {FOOD(64, 32)} --transient 20000 --time 16000 --samples 64",
        ("lambda", "kappa"),
        128,
        strobes,
        "2.5",
        early=("food-early", f"simulate {FOOD(8, 8)} --at 500,36000"),
        decided=(f"orbit {FOOD(128, 128)}", "8"),
    ),
    Workload(
        "d",
        "(d) Holling ensemble",
        "holling",
        "ensemble holling --at 10 --paths 32768",
        (),
        1024,
        variances,
        "15",
        [Program("noise_loop", "euler")],
    ),
    Workload(
        "e",
        "(e) logistic extinction times",
        "extinction",
        "passage logistic --until X<=0.1 --dt 0.01 --paths 65536",
        (),
        4096,
        mean_times,
        "8",
        [Program("noise_loop", "heun")],
    ),
    Workload(
        "f",
        "(f) spectrum of 16 species",
        "community",
        "lyapunov community.toml --vary c=0.05:0.5:256 --dt 0.2 --transient 0 --time 400",
        ("c",),
        16,
        exponents,
        "6",
        [Program("odeint", "rk4", 0.2)],
    ),
    Workload(
        "single",
        "one Lorenz trajectory, RK4",
        "trajectory",
        f"{LORENZ} --vary rho=28 --at 2e4 --dt 0.002",
        ("rho",),
        1,
        any_answer,
        "1",
        [Program("odeint", "rk4", 0.002)],
    ),
    Workload(
        "single",
        "with a tolerance",
        "trajectory",
        f"{LORENZ} --vary rho=28 --at 2e4 --tolerance 1e-6",
        ("rho",),
        1,
        any_answer,
        "1",
        early=("lorenz-adaptive", f"{LORENZ} --vary rho=20:40:64 --at 1,2e4"),
    ),
    Workload(
        "single",
        "with `--method taylor`",
        "trajectory",
        f"{LORENZ} --vary rho=28 --at 2e4 --tolerance 1e-6 --method taylor",
        ("rho",),
        1,
        any_answer,
        "1",
        early=("lorenz-adaptive", f"{LORENZ} --vary rho=20:40:64 --at 1,2e4"),
    ),
]


def cells_of(run: Run, axes: tuple[str, ...], chosen: Value) -> Value:
    """Two parameters for each, of which one or both may be unused."""
    grids = np.meshgrid(*(run.data[name] for name in axes), indexing="ij")
    columns = [grid.ravel()[chosen] for grid in grids]
    return np.column_stack([*columns, *[np.zeros(len(chosen))] * (2 - len(columns))])


def programs_for(work: Workload, run: Run) -> list[Program]:
    """An error is the median over 64 cells of the relative one of an early state."""
    if work.early is None:
        return work.programs
    task, study = work.early
    method, tolerance = run.attributes["method"], run.attributes["tolerance"]
    own = runner.shoal(f"{study} --method {method} --tolerance {tolerance}")
    cells = cells_of(own, work.axes, np.arange(64))
    exact = Program("odeint", "dopri5", 1e-14).run(task, cells)[1][:, 0]

    def error(states: Value) -> float:
        return float(np.median(np.abs(states - exact).max(axis=1) / np.abs(exact).max(axis=1)))

    states = own.data["state"]
    target = error(states.reshape(64, -1, states.shape[-1])[:, 0, [0, -1]])
    programs = [Program("odeint", "dopri5"), Program("odeint", "fehlberg78")]
    programs += cpp_peers.heyoka_batches() if work.sample > 1 else []
    return cpp_peers.as_accurate(
        programs, lambda each: error(each.run(task, cells)[1][:, 0]), target
    )


@dataclass
class Contestant:
    label: str
    call: Callable[[], tuple[float, Value]]  # The seconds for a cell, and the answers.
    start: float  # What it takes to import and to compile.


def in_cpp(program: Program, task: str, cells: Value) -> Contestant:
    def call() -> tuple[float, Value]:
        seconds, answers = program.run(task, cells)
        return seconds, answers[:, 0]

    return Contestant(program.label, call, cpp_peers.compiling(program.name))


def in_python(name: str, task: str, cells: Value) -> Contestant:
    """The first call compiles too."""

    def call() -> tuple[float, Value]:
        began = time.perf_counter()
        answers = peer(cells)
        return (time.perf_counter() - began) / len(cells), answers

    module = importlib.import_module(f"with_{name}")
    began = time.perf_counter()
    subprocess.run([sys.executable, "-c", f"import {name}"], check=True)
    peer = module.PEERS[task]()
    peer(cells)
    start = time.perf_counter() - began
    return Contestant(PYTHON_PEERS[name], call, start - call()[0] * len(cells))


def compare(work: Workload) -> Iterator[Row]:
    studies = [work.study, *([work.decided[0]] if work.decided else [])]
    fresh = [runner.from_empty_cache(study) for study in studies]
    counts = [int(run.attributes.get("paths", 1)) * run.data["status"].size for run in fresh]
    chosen = np.sort(np.random.default_rng(1).choice(counts[0], work.sample, replace=False))
    cells = cells_of(fresh[0], work.axes, chosen)
    contestants = [in_cpp(each, work.task, cells) for each in programs_for(work, fresh[0])]
    contestants += [
        in_python(name, work.task, cells)
        for name in PYTHON_PEERS
        if work.task in importlib.import_module(f"with_{name}").PEERS
    ]

    def seconds(who: Contestant | int) -> float:
        if isinstance(who, int):
            return float(runner.shoal(studies[who], read=False).computing / counts[who])
        each, answers = who.call()
        if (share := work.agreement(fresh[0], chosen, answers)) < 0.95:
            print(f"{work.title}: a setting of {who.label} agrees in {share:.0%}", file=sys.stderr)
            return np.inf
        return each

    everyone: list[Contestant | int] = [*contestants, *range(len(studies))]
    times = in_turns(everyone, seconds)
    # The fastest setting of each peer comes last.
    ranked = sorted(zip(contestants, times), key=lambda pair: -pair[1])
    peers = {who.label: each for who, each in ranked}
    if np.inf in peers.values():
        raise RuntimeError(f"{work.title}: a peer disagrees with shoal at every setting")
    for k, ours in enumerate(times[len(contestants) :]):
        whole = {who.label: who.start + each * counts[k] for who, each in ranked}
        title, target = work.title, work.target
        if work.decided and k > 0:
            title, target = "until decided", work.decided[1]
        if work.operations:
            each, lanes = Program("noise_loop", "fma").run("peak", np.zeros((3, 2)))
            share = work.operations * each / lanes[0, 0, 0] / ours
            title += f", at {100 * share:.0f} % of the core's peak"
        yield Row(title, ours, peers, target, {"shoal": fresh[k].whole, **whole})


def rows(parts: list[str]) -> Iterator[Row]:
    for work in WORKLOADS:
        if work.part in parts:
            yield from compare(work)
