"""Reads the systems of tests/systems/*.toml, whose regimes and exponents are known.

Each [[system]] holds a model's `parameters`, `state`, `define` (in the order of their use) and
`equations` or `map`, and these keys:

name       unique in the catalogue
source     where the equations come from; the parameters and the start may be ours
regime     what the trajectory from `state` does in the end
also       a second accepted regime, for a closed orbit that has two or more zero exponents
quick      whether `run.py --quick` takes it
zeros      how many exponents theory makes zero, if the regime implies fewer
published  the leading exponent in J. C. Sprott, Common Chaotic Systems (1998, revised 2004)
duration   the time that reference.py observes in each of its runs
exponents  all of them, descending, from reference.py
errors     their standard errors; 0 marks an exact zero
shifts     how far run.py moves each variable's origin; reference.py fills it in if it is empty
"""

import pathlib
import re
from dataclasses import dataclass, field

import tomllib

FOLDER = pathlib.Path(__file__).resolve().parents[2] / "tests" / "systems"
TIME = re.compile(r"\bt\b")
# The regimes, each with its number of positive exponents. For hyperchaos that is the least.
POSITIVE = {"fixed_point": 0, "periodic": 0, "quasiperiodic": 0, "chaotic": 1, "hyperchaotic": 2}


@dataclass(frozen=True)
class System:
    file: pathlib.Path
    name: str
    source: str
    regime: str
    duration: float
    exponents: list[float]
    errors: list[float]
    shifts: list[float]
    state: dict[str, float]
    parameters: dict[str, float | str] = field(default_factory=dict)
    define: dict[str, str] = field(default_factory=dict)
    equations: dict[str, str] = field(default_factory=dict)
    map: dict[str, str] = field(default_factory=dict)
    also: str | None = None
    quick: bool = False
    zeros: int | None = None
    published: float | None = None

    @property
    def rules(self) -> dict[str, str]:
        return self.equations or self.map

    @property
    def text(self) -> str:
        return " ".join([*self.define.values(), *self.rules.values()])

    @property
    def forced(self) -> bool:
        return bool(TIME.search(self.text))

    @property
    def chaotic(self) -> bool:
        return POSITIVE[self.regime] > 0


def load(only: str = "") -> list[System]:
    """The systems whose `family/name` contains `only`."""
    systems = [
        System(file, **entry)
        for file in sorted(FOLDER.glob("*.toml"))
        for entry in tomllib.loads(file.read_text())["system"]
    ]
    if len({system.name for system in systems}) < len(systems):
        raise ValueError(f"two systems in {FOLDER} share a name")
    return [system for system in systems if only in f"{system.file.stem}/{system.name}"]
