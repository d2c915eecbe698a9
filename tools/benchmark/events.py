"""Times shoal and two peers on models with events, at equal accuracy.

A contestant's error is the median, over 64 cells, of the largest error in the state at t = 50,
against SciPy's DOP853 at a tolerance of 1e-12. The target is the error of the C++ loop at a
tolerance of 1e-6.
"""

import pathlib
import shlex
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import cpp_peers
import numpy as np
import runner
from cpp_peers import Program
from equations import Value
from scipy.integrate import solve_ivp
from table import Row, in_turns

HERE = pathlib.Path(__file__).resolve().parent
EARLY = 50  # As in peers/events.hpp.
CELLS = 4096  # Of shoal. The peers take a quarter as many.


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


def compare(work: Workload) -> Row:
    few = work.cells(64)
    exact = np.array([work.exact(cell) for cell in few])

    def error(states: Value) -> float:
        return float(np.median(np.abs(states - exact).max(axis=1)))

    def error_of(program: Program) -> float:
        return error(program.run(f"{work.name}-early", few)[1][:, 0])

    def own_error(tolerance: float) -> float:
        # A step is at most a hundredth of the time, so a short run would be too accurate.
        study = f"simulate {work.model} {work.grid(64)} --at {EARLY},1000 --tolerance {tolerance}"
        return error(runner.shoal(study).data["state"][..., 0, 0, :].reshape(64, 2))

    loop = Program("event_loop", "dopri5", 1e-6)
    target = error_of(loop)
    flags = f" --tolerance {cpp_peers.loosest(cpp_peers.TOLERANCES, own_error, target)}"
    programs = [loop, *cpp_peers.as_accurate(cpp_peers.heyoka_batches(), error_of, target)]
    sample = work.cells(CELLS // 4)
    expected = loop.run(work.name, sample)[1]

    def check(answers: Value, label: str) -> None:
        if (share := work.agreement(expected, answers).mean()) < 0.95:
            raise RuntimeError(f"{work.title}: {label} agrees with the loop in {share:.0%}")

    def study(count: int) -> runner.Run:
        return runner.shoal(work.study.format(f"{work.model} {work.grid(count)}") + flags)

    def seconds(program: Program | None) -> float:
        if program is None:
            return study(CELLS).computing / CELLS
        each, answers = program.run(work.name, sample)
        check(answers, program.label)
        return each

    check(work.answers(study(CELLS // 4)), "shoal")
    ours, *times = in_turns([None, *programs], seconds)
    ranked = sorted(zip(programs, times), key=lambda pair: -pair[1])
    return Row(f"events: {work.title}", ours, {program.label: each for program, each in ranked})


def rows() -> Iterator[Row]:
    yield from map(compare, WORKLOADS)
