"""The rows of the one table in docs/speed.md."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

Key = TypeVar("Key")
ROUNDS = 3
ACCURACY = 1e-6
HEADING = (
    "| workload | shoal | fastest peer | ratio | target | other peers | whole command |\n"
    "|---|---|---|---|---|---|---|"
)


@dataclass
class Row:
    """Times are in seconds for one cell, path or reaction."""

    workload: str
    ours: float
    peers: dict[str, float]
    target: str = ""
    # Of the whole study from an empty cache, by tool. shoal's comes first.
    whole: dict[str, float] = field(default_factory=dict)

    def __str__(self) -> str:
        first, *others = sorted(self.peers, key=self.peers.__getitem__)
        ratios = {name: rounded(seconds / self.ours) for name, seconds in self.peers.items()}
        whole = ""
        if self.whole:
            own, *rest = self.whole
            best = min(rest, key=self.whole.__getitem__)
            whole = f"{self.whole[own]:.1f} s; {best} {self.whole[best]:.1f} s"
        rivals = ", ".join(f"{name} {ratios[name]}" for name in others)
        cells = (self.workload, duration(self.ours), first, ratios[first], self.target, rivals)
        return "| " + " | ".join((*cells, whole)) + " |"


def rounded(value: float) -> str:
    return f"{value:.{0 if value >= 20 else 1}f}"


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= 0.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def in_turns(keys: Iterable[Key], seconds: Callable[[Key], float]) -> list[float]:
    """The least time of each. They take turns, so that a change in the machine's speed falls on
    all of them."""
    contestants = list(keys)
    rounds = [[seconds(key) for key in contestants] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds)]


def at_accuracy(seconds: list[float], errors: list[float]) -> float:
    """The time for an error of ACCURACY, between runs that go from loose to tight. A tool that is
    more accurate than that at its loosest tolerance is charged that run."""
    if min(errors) > ACCURACY:
        return np.inf
    digits = -np.log(np.minimum.accumulate(errors))
    return float(np.exp(np.interp(-np.log(ACCURACY), digits, np.log(seconds))))
