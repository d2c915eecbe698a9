"""Times exact jump paths on one core: shoal, rebop and a C++ loop, for each reaction that fires.

All three must agree on a mean, within its error.
"""

import functools
import math
import subprocess
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import rebop
import runner
from runner import BUILD, FOLDER
from table import ROUNDS, Row

# A rate constant, the reactants and the products, under the law of mass action.
Reaction = tuple[float, str, str]


@dataclass
class Network:
    name: str  # As the loop knows it.
    start: dict[str, int]
    reactions: list[Reaction]
    time: float
    paths: int  # Of the peers. shoal takes eight times as many.
    observed: str  # Its mean at the end is compared.

    def model_file(self) -> str:
        lines = ["[state]", *(f"{name} = {count}" for name, count in self.start.items())]
        for constant, before, after in self.reactions:
            gains = {
                name: after.split().count(name) - before.split().count(name) for name in self.start
            }
            changes = ", ".join(f"{name} = {gain}" for name, gain in gains.items() if gain != 0)
            rate = "*".join([repr(constant), *before.split()])
            lines += ["[[reactions]]", f'rate = "{rate}"', f"change = {{ {changes} }}"]
        return "\n".join(lines) + "\n"


@dataclass
class Timing:
    seconds: float
    mean: float
    error: float


# Free places stand for the carrying capacity, since rebop is fastest under mass action. shoal and
# the loop run the logistic form, until extinction.
BIRTH_DEATH = Network(
    "birth-death",
    {"n": 15, "free": 15},
    [(2 / 30, "n free", "n n"), (1, "n", "free")],
    1e4,
    4000,
    "",
)
EPIDEMIC = Network(
    "epidemic", {"S": 999, "I": 1, "R": 0}, [(2e-3, "S I", "I I"), (1, "I", "R")], 40, 50_000, "R"
)
# Vilar, Kueh, Barkai and Leibler, Proc. Natl. Acad. Sci. 99 (2002) 5988.
CIRCADIAN = Network(
    "circadian",
    {"Da": 1, "Dr": 1, "Da1": 0, "Dr1": 0, "Ma": 0, "Mr": 0, "A": 0, "R": 0, "C": 0},
    [
        (1, "Da A", "Da1"),
        (50, "Da1", "Da A"),
        (1, "Dr A", "Dr1"),
        (100, "Dr1", "Dr A"),
        (50, "Da", "Da Ma"),
        (500, "Da1", "Da1 Ma"),
        (0.01, "Dr", "Dr Mr"),
        (50, "Dr1", "Dr1 Mr"),
        (50, "Ma", "Ma A"),
        (5, "Mr", "Mr R"),
        (2, "A R", "C"),
        (1, "C", "R"),
        (10, "Ma", ""),
        (0.5, "Mr", ""),
        (1, "A", ""),
        (0.2, "R", ""),
    ],
    20,
    384,
    "R",
)


def with_shoal(network: Network) -> Timing:
    """The time includes the statistics over the paths."""
    flags = f"--method gillespie --paths {8 * network.paths} --time {network.time}"
    if network.observed:
        (FOLDER / "network.toml").write_text(network.model_file())
        run = runner.shoal(f"ensemble network.toml {flags} --samples 1")
        at = list(network.start).index(network.observed)
        mean, error = run.data["mean"][-1, at], run.data["mean_error"][-1, at]
    else:
        run = runner.shoal(f"passage birth-death {flags} --until n<=0")
        mean, error = run.data["mean_time"], run.data["mean_time_error"]
    steps = run.attributes["steps_taken"]
    return Timing(run.computing / steps, mean, error)


def with_loop(network: Network, choice: str) -> Timing:
    words = [BUILD / "peer_jump_loop", network.name, network.paths, network.time, choice]
    seconds, steps, mean, variance = map(float, subprocess.check_output([*map(str, words)]).split())
    return Timing(seconds / steps, mean, math.sqrt(variance / network.paths))


def with_rebop(network: Network, sparse: bool) -> Timing:
    """Calls its compiled core, less what an empty call costs. A second run counts the reactions."""

    def run(end: float, counter: list[str]) -> tuple[float, list[dict[str, list[int]]]]:
        system = rebop.Gillespie()
        for constant, before, after in network.reactions:
            system.add_reaction(float(constant), before.split(), after.split() + counter)
        system.gillespie.set_init(network.start)
        path = functools.partial(system.gillespie.run, end, 1, params={}, sparse=sparse)
        began = time.perf_counter()
        ends = [path(seed=seed)[1] for seed in range(network.paths)]
        return time.perf_counter() - began, ends

    seconds, ends = run(network.time, [])
    steps = sum(end["fired"][-1] for end in run(network.time, ["fired"])[1])
    values = np.array([end[network.observed][-1] if network.observed else np.nan for end in ends])
    error = values.std() / math.sqrt(network.paths)
    return Timing((seconds - run(0, [])[0]) / steps, values.mean(), error)


def rows() -> Iterator[Row]:
    for network in (BIRTH_DEATH, EPIDEMIC, CIRCADIAN):
        runs: dict[str, list[Timing]] = {"shoal": [], "C++": [], "rebop": []}
        for _ in range(ROUNDS):
            runs["shoal"].append(with_shoal(network))
            runs["C++"] += [with_loop(network, choice) for choice in ("search", "count")]
            runs["rebop"] += [with_rebop(network, sparse) for sparse in (False, True)]
        best = {name: min(each, key=lambda run: run.seconds) for name, each in runs.items()}
        own = best.pop("shoal")
        for peer in best.values():
            if abs(peer.mean - own.mean) > 4 * math.hypot(peer.error, own.error):
                raise RuntimeError(f"{network.name}: {peer} disagrees with {own}")
        peers = {name: run.seconds for name, run in best.items()}
        yield Row(f"a reaction of jump paths: {network.name}", own.seconds, peers)
