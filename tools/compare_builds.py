#!/usr/bin/python3
"""Compares two builds of shoal: their results bit for bit and their messages, or their speed.

It prints a line for each row that differs, and then exits with status 1. Each program keeps its
compiled kernels in a folder of its own under $XDG_CACHE_HOME/shoal-compare.
"""

import argparse
import hashlib
import itertools
import os
import pathlib
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import h5py
import numpy as np

ROOT = pathlib.Path(__file__).resolve().parents[1]
PATIENCE = 300  # Seconds, after which a command counts as hung.
VOLATILE_ATTRIBUTES = {"run_id", "compute_seconds", "steps_taken", "lane_steps"}
VOLATILE_TEXT = [
    (r"(?m)^(device .*?), [^,()]+, [^,()]+steps/s.*$", r"\1"),
    (r"(?m)^(device .*?), [\d.e+-]+ (s|min|h)$", r"\1"),
    (r"(?m)^(kernel .*), (compiled now|.*cache.*)$", r"\1"),
    (r"(?m)^ *\d+ ?%.*\n", ""),
    (r"has \S+ \S*B free", "has some free"),
]

FILES = {
    "bounded.toml": """
[parameters]
k = 1
[state]
x = 0.5
y = 0.2
[equations]
x = "-k*y - 0.1"
y = "x - 0.3*y + sin(3*t)"
[bounds]
x = { lower = -0.4, upper = 0.6, rule = "reflect" }
y = { lower = -0.3, rule = "absorb" }
[outputs]
energy = "x^2 + y^2"
phase = "atan2(y, x) + t"
[defaults]
dt = 0.02
[defaults.simulate]
time = 8
samples = 17
""",
    "fishery.toml": """
calculus = "ito"
[parameters]
harvest = 0.3
[state]
n = 0.5
price = 1
[equations]
n = "n*(1 - n) - harvest"
price = "1 - price*(1 + n)"
[noise]
n = { weather = "0.3*sqrt(n)" }
price = { weather = -0.1, market = "0.2*price" }
[bounds]
n = { lower = 0, rule = "absorb" }
price = { upper = 1.2, rule = "reflect" }
[outputs]
income = "harvest*price*n"
[defaults]
time = 5
""",
    # For p < 0 the state runs away. For q > 0 it falls below zero, where the root has no value.
    "failing.toml": """
[parameters]
p = 1
q = -1
stiffness = 1
[state]
x = 0
y = 1
z = 0
[equations]
x = "x^2 - p"
y = "-q - sqrt(y)"
z = "stiffness*(x - z)"
""",
    "failing-noise.toml": """
[parameters]
p = 1
q = -1
[state]
x = 0
y = 1
[equations]
x = "x^2 - p"
y = "-q - sqrt(y)"
[noise]
x = "0.7"
y = "0.5"
""",
    "pendulum.ode": "par a=0.2, f=1.1\ninit x=0.1, v=0\nx'=v\nv'=-a*v-sin(x)+f*cos(0.8*t)\n"
    "aux e=v^2/2-cos(x)\n@ total=20, dt=0.05\ndone\n",
    "sweep.toml": """
set = ["b=0.25"]
vary = "a=1:1.4:9"
time = 500
[sizes.large]
vary = ["a=1:1.4:21", "x=0,0.1"]
""",
    "misspelt.toml": '[state]\nx = 1\n[equations]\nx = "2x"\n',
    "unknown-name.toml": '[parameters]\nrate = 1\n[state]\nx = 1\n[equations]\nx = "-rat*x"\n',
    "taken.h5": "not a result\n",
}

FIXED = ["--method euler --dt 0.002", "--method heun --dt 0.005", "--method rk4 --dt 0.01"]
ODE = [*FIXED, "--method adaptive"]
SDE = ["--method euler-maruyama", "--method stochastic-heun"]
PRECISIONS = ["", "--precision single"]
REFERENCE = "--device reference"
FAILING = "failing.toml --vary p=-1,1,2 --vary q=-1,1 --vary stiffness=1,1e7"
RK4_AND_ADAPTIVE = ["--dt 0.01", "--method adaptive --max-steps 5000"]


def rows(*parts: str | list[str]) -> list[str]:
    """Every way to take one choice from each list."""
    choices = ([part] if isinstance(part, str) else part for part in parts)
    return [" ".join(filter(None, words)) for words in itertools.product(*choices)]


# Counts are odd, so that the last vector of a tile is part-filled.
STUDIES = [
    *rows("simulate lorenz --vary rho=5:40:37 --time 5 --samples 21", ODE, PRECISIONS),
    *rows("simulate henon --vary a=1:1.6:37 --transient 5 --time 40", PRECISIONS),
    *rows("simulate logistic --vary r=1:2:3 --paths 13 --time 3 --samples 11", SDE, PRECISIONS),
    *rows("simulate lorenz --vary rho=5:40:5 --at 0,0.0031,0.0032,0.5,1.23456", ODE),
    *rows("simulate lorenz --vary rho=5,28 --transient 0.123 --time 1 --paths 3", ODE[2:]),
    *rows("simulate lorenz --vary rho=5,28 --time 1 --samples 7", ODE, REFERENCE),
    *rows("simulate logistic --paths 5 --seed 7 --at 0.002,0.5,0.778", SDE, ["", REFERENCE]),
    *rows("simulate bounded.toml --vary k=0.1:3:19", ["", REFERENCE]),
    *rows("simulate fishery.toml --vary harvest=0.1,0.4 --paths 9", ["", REFERENCE]),
    *rows("simulate", FAILING, "--time 4 --samples 9", RK4_AND_ADAPTIVE),
    "simulate lorenz",
    "simulate lorenz --vary x=-1:1:5 --vary rho=1:100:7:log --at 2 --tile 3 --threads 3",
    "simulate henon --paths 3 --at 0,1,7",
    "simulate failing-noise.toml --vary q=-1,-0.3 --paths 21 --time 5 --samples 6",
    "simulate pendulum.ode --vary f=0.5:1.5:3",
    "simulate community.toml --vary c=0.05:0.5:5 --dt 0.2 --time 20 --samples 5",
    *rows("lyapunov lorenz --vary rho=5:170:19 --transient 10 --time 50", ODE, PRECISIONS),
    *rows("lyapunov henon --vary a=0.1:1.6:13 --vary b=0.1,0.3 --time 2000", PRECISIONS),
    *rows("lyapunov lorenz --vary rho=5:170:9 --time 50 --exponents 1", ODE[2:]),
    *rows("lyapunov lorenz --vary rho=15:30:7 --time 50 --follow rho:both", ODE[2:]),
    *rows("lyapunov lorenz --vary rho=5,28 --transient 2 --time 10", ODE[2:], REFERENCE),
    *rows("lyapunov", FAILING, "--transient 2 --time 10", RK4_AND_ADAPTIVE),
    *rows("lyapunov henon --config sweep.toml", ["", "--size large --time 300", REFERENCE]),
    *rows("lyapunov henon --vary a=1:1.8:9 --vary b=0.1:0.3:3 --follow", ["a:down", "b:up"]),
    "lyapunov lorenz --zero 0.05",
    "lyapunov forced-cycle.toml --transient 5 --time 30",
    "lyapunov community.toml --vary c=0.05:0.5:5 --dt 0.2 --transient 0 --time 40",
    *rows("orbit lorenz --vary rho=5:170:19 --transient 30 --time 30", ODE, PRECISIONS),
    *rows("orbit logistic-map --vary r=2.8:4.1:53", PRECISIONS),
    *rows(
        "orbit lorenz --vary rho=20:170:11 --transient 30 --time 30 --section 'z - rho + 1'",
        ODE[2:],
        ["", REFERENCE],
    ),
    *rows(
        "orbit food-supply --vary lambda=0.02:0.1:9 --transient 3000 --time 3000",
        ["--dt 0.3", "--method adaptive"],
    ),
    *rows(
        "orbit lorenz --vary rho=15:30:7 --vary sigma=9:11:3 --transient 20 --time 20",
        "--follow rho:both",
        ODE[2:],
    ),
    *rows("orbit", FAILING, "--transient 2 --time 10", RK4_AND_ADAPTIVE),
    "orbit pendulum.ode --vary f=0.5:1.5:7 --strobe 2*pi/0.8 --observe v --samples 9",
    "orbit logistic-map --vary r=3.4:3.6:21 --max-period 4 --match 1e-3 --follow r:up",
    f"orbit logistic-map --vary r=2.8:4:7 {REFERENCE}",
    *rows("basins basin-example --vary x=-4:4:9 --vary y=-4:3:7", ODE, PRECISIONS),
    *rows("basins henon --set a=1.05 --vary x=-2:2:9 --vary y=-1:1:7", PRECISIONS),
    f"basins basin-example --vary x=-4:4:4 --vary y=-4:3:3 --dt 0.05 {REFERENCE}",
    "basins eight-basins.toml --vary a=-2:2:5 --vary b=-2:2:4 --vary c=-2:2:4 --transient 10"
    " --time 20 --tile 16",
    "basins lorenz --set rho=24.3 --vary x=-10:10:7 --vary z=5:35:5 --transient 50 --time 100",
    "basins forced-cycle.toml --vary x=-3:3:5 --strobe 1 --transient 20 --time 20",
    *rows("equilibria budworm --vary R=0.1:0.8:23 --vary Q=5,10", [*PRECISIONS, REFERENCE]),
    *rows("equilibria henon --vary a=0.1:1.4:9 --within x=-9:9 --within y=-9:9", PRECISIONS),
    "equilibria holling --vary H=0.2:1:17",
    "equilibria holling --starts 50 --roots 2",
    *rows("ensemble logistic --vary r=1,2 --paths 777 --time 2 --samples 9", SDE, PRECISIONS),
    *rows("ensemble logistic --paths 99 --at 0.002,0.5,0.778 --bins 7", SDE, ["", REFERENCE]),
    *rows("ensemble holling --paths 75 --time 30 --dt 0.01 --spectrum", ["", REFERENCE]),
    "ensemble fishery.toml --vary harvest=0.1,0.4 --paths 1500 --tile 256 --transient 1",
    "ensemble failing-noise.toml --vary q=-1,-0.3,1 --paths 301 --time 5 --samples 6",
    "ensemble shared-noise.toml --paths 101 --time 5 --samples 4 --seed 3",
    "ensemble negative-under-root.toml --paths 101 --time 5 --samples 4",
    *rows("passage logistic --until X<=0.1 --vary r=0.5,1 --paths 333 --dt 0.01", SDE, PRECISIONS),
    *rows(
        "passage overshoot.toml --until x>1 --until x<-0.5 --paths 301 --keep-paths",
        ["", "--time 0.5 --at 0.1,0.255 --bins 5", "--tile 64 --samples 9", REFERENCE],
    ),
    *rows("passage henon --until x<-1.2 --vary a=1:1.4:21 --time 200", PRECISIONS),
    *rows("passage lorenz --until z>40 --vary rho=10:50:21 --time 20", ODE, PRECISIONS),
    "passage fishery.toml --until n<=0 --vary harvest=0.1,0.4 --paths 301",
    "passage failing-noise.toml --until y>2 --vary q=-1,-0.3 --paths 301 --time 9 --keep-paths",
    *rows(
        "passage logistic --rare --until X<=0.1 --vary sigma=0.4,0.6 --paths 64 --repeats 5",
        "--window 5 --dt 0.01",
        SDE,
        PRECISIONS,
    ),
    "passage logistic --rare --until X<=0.1 --set sigma=0.5 --paths 32 --repeats 4 --window 3"
    f" --dt 0.02 {REFERENCE}",
    "passage logistic --rare --until X<=0.1 --set sigma=0.5 --paths 64 --repeats 5 --dt 0.01"
    " --progress=-ln(X)",
    *rows("exact logistic --vary sigma=0.5:1.5:3", ["", "--until X<=0.1", REFERENCE]),
    *rows(
        "exact gompertz --until X<=0.1 --vary X=0.2:1:3",
        [
            "--drift-error 0.01*r",
            "--noise-error 0.01",
            "--drift-error 0.01 --noise-error 0.01 --termwise",
        ],
    ),
    "exact overshoot.toml --until x>1 --until x<-0.5 --at 0.1,0.5,2",
    "exact allee-logistic --until X<=0.05 --samples 12",
]

ANALYSES = "simulate lyapunov orbit basins equilibria ensemble passage exact".split()
MESSAGES = [
    "",
    "--help",
    "--version",
    "models",
    "models holling",
    "convert pendulum.ode",
    *rows([*ANALYSES, "plot", "show", "resume", "check"], "--help"),
    *rows(
        [
            "simulate lorenz --vary rho=0:21:1000",
            "lyapunov lorenz --vary rho=20:40:100 --method adaptive",
            "orbit lorenz --vary rho=20:40:100 --follow rho:both",
            "basins basin-example --vary x=-4:4:90 --vary y=-4:3:70",
            "equilibria budworm --vary R=0.1:0.8:23",
            "ensemble logistic",
            "passage logistic --until X<=0.1",
            "passage logistic --until X<=0.1 --rare",
            "exact logistic",
        ],
        "--dry-run --device cpu",
    ),
    "lyapunof lorenz",
    "simulate",
    "simulate lorenzz",
    "simulate missing.toml",
    "simulate misspelt.toml",
    "simulate unknown-name.toml",
    *rows(
        "simulate lorenz",
        [
            "--tme 5",
            "--time",
            "--time -1",
            "--dt 0",
            "--dt 1e-20",
            "--set rh=1",
            "--vary rho=1:2",
            "--vary rho=0:1:5:log",
            "--vary rho=1,2 --vary rho=3,4",
            "--vary rho=1:2:1e6 --vary sigma=1:2:1e6",
            "--method rk5",
            "--method euler-maruyama",
            "--method rk4 --tolerance 1e-6",
            "--precision half",
            "--device tpu",
            "--vectors mmx",
            "--threads 0",
            "--at 2,1",
            "--samples 0",
            "--config missing.toml",
            "-o picture.png",
            "-o taken.h5",
        ],
    ),
    "simulate henon --dt 0.1",
    "simulate logistic --method adaptive",
    "simulate bounded.toml --method adaptive",
    "lyapunov logistic",
    "lyapunov lorenz --exponents 4",
    "lyapunov lorenz --follow rho:up",
    "lyapunov lorenz --vary rho=1,2 --follow rho:sideways",
    "lyapunov henon --config sweep.toml --size huge",
    "orbit lorenz --observe w",
    "orbit lorenz --strobe 1 --section z-27",
    "orbit lorenz --strobe -1",
    "basins lorenz --vary rho=1,2",
    "equilibria lorenz --within x=2:1",
    "ensemble lorenz",
    "ensemble logistic --paths 0",
    "ensemble logistic --spectrum --at 1,3,4",
    "passage logistic",
    "passage logistic --until X",
    "passage logistic --until X<=0.1 --repeats 3",
    "passage logistic --until X<=0.1 --rare --keep-paths",
    "exact holling",
    "exact logistic --drift-error 0.1",
    *rows(["show", "plot", "resume"], ["missing.h5", "taken.h5"]),
]

LORENZ = "simulate lorenz --set beta=2.666 --vary rho=0:21:262144 --at 1"
PREDATORS = "lyapunov two-predators --transient 200 --time 500 --vary d=0:0.15:16 --vary h=2.5:3.5"
FOOD = "orbit food-supply --vary lambda=0.02:0.1:32 --transient 20000 --time 16000 --samples 64"
# The benchmark's workloads and three more, each cut to about a second.
WORKLOADS = {
    "simulate, rk4": f"{LORENZ} --dt 0.001",
    "simulate, rk4, single": f"{LORENZ} --dt 0.001 --precision single",
    "simulate, adaptive, end only": f"{LORENZ} --tolerance 1e-9",
    "simulate, adaptive, sampled": "simulate lorenz --vary rho=20:40:16384 --method adaptive"
    " --time 100 --samples 50",
    "lyapunov, rk4": f"{PREDATORS}:16 --dt 0.005",
    "lyapunov, rk4, single": f"{PREDATORS}:32 --dt 0.005 --precision single",
    "lyapunov, adaptive": f"{PREDATORS}:32 --method adaptive",
    "lyapunov, until decided": "lyapunov two-predators --method adaptive --vary d=0:0.15:64"
    " --vary h=2.5:3.5:64",
    "lyapunov, 16 species": "lyapunov community.toml --vary c=0.05:0.5:256 --dt 0.2 --transient 0"
    " --time 400",
    "orbit, adaptive": f"{FOOD} --vary kappa=0:0.1:24 --method adaptive",
    "orbit, rk4": "orbit lorenz --vary rho=20:200:2048 --dt 0.01 --transient 500 --time 500",
    "ensemble": "ensemble holling --at 10 --paths 8192",
    "passage": "passage logistic --until X<=0.1 --dt 0.01 --paths 32768",
}


@dataclass
class Outcome:
    status: int | None  # None if it hung.
    output: str
    errors: str
    contents: dict[str, object]  # Of the result and its picture, by a name fit for the report.
    seconds: float = 0


def exactly(value: object) -> object:
    """A form whose equality is that of type, shape and bits."""
    array = np.asarray(value)
    bits = repr(array.tolist()) if array.dtype.hasobject else array.tobytes()
    return array.dtype.str, array.shape, bits


def contents_of(result: h5py.File) -> Iterator[tuple[str, object]]:
    for name in result.attrs.keys() - VOLATILE_ATTRIBUTES:
        yield f"attribute {name}", exactly(result.attrs[name])
    for name, dataset in result.items():
        yield f"dataset {name}", exactly(dataset[()])
        # The two lists of references hold addresses, so the axes are compared by name.
        yield f"axes of {name}", [[axis.name for axis in dim.values()] for dim in dataset.dims]
        for key in dataset.attrs.keys() - {"DIMENSION_LIST", "REFERENCE_LIST"}:
            yield f"attribute {name}.{key}", exactly(dataset.attrs[key])


class Program:
    def __init__(self, path: str, inputs: pathlib.Path) -> None:
        self.path = os.path.abspath(path)
        self.inputs = inputs
        home = os.environ.get("XDG_CACHE_HOME") or pathlib.Path.home() / ".cache"
        name = hashlib.sha256(os.fsencode(self.path)).hexdigest()[:12]
        self.cache = pathlib.Path(home, "shoal-compare", name).absolute()
        self.cache.mkdir(parents=True, exist_ok=True)

    def run(self, line: str) -> Outcome:
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            shutil.copytree(self.inputs, folder, dirs_exist_ok=True)
            try:
                done = subprocess.run(
                    [self.path, *shlex.split(line)],
                    cwd=folder,
                    env={**os.environ, "XDG_CACHE_HOME": str(self.cache)},
                    capture_output=True,
                    encoding="utf-8",
                    errors="replace",
                    timeout=PATIENCE,
                )
            except subprocess.TimeoutExpired:
                return Outcome(None, "", "", {})
            output, errors = (self.steady(text, name) for text in (done.stdout, done.stderr))
            outcome = Outcome(done.returncode, output, errors, {})
            outcome.contents["the files left"] = sorted(os.listdir(folder))
            if (folder / "r.png").exists():
                outcome.contents["the picture"] = (folder / "r.png").read_bytes()
            if (folder / "r.h5").exists():
                with h5py.File(folder / "r.h5") as result:
                    outcome.contents.update(contents_of(result))
                    outcome.seconds = float(result.attrs["compute_seconds"])
            return outcome

    def steady(self, text: str, folder: str) -> str:
        """The text without its timings and paths."""
        for path in (folder, str(self.cache), self.path):
            text = text.replace(path, "PATH")
        for pattern, replacement in VOLATILE_TEXT:
            text = re.sub(pattern, replacement, text)
        return text


def write_inputs(folder: pathlib.Path) -> None:
    sys.path.insert(0, str(ROOT / "tools" / "benchmark"))
    from equations import community_file

    shutil.copytree(ROOT / "tests" / "cases", folder, dirs_exist_ok=True)
    for name, text in {**FILES, "community.toml": community_file()}.items():
        (folder / name).write_text(text)


def how_values_differ(old: object, new: object) -> str:
    if old is None or new is None:
        return " (only in the old)" if new is None else " (only in the new)"
    if not isinstance(old, tuple) or not isinstance(new, tuple):
        return ""
    if old[:2] != new[:2]:
        return f" ({old[0]} {old[1]} became {new[0]} {new[1]})"
    if not isinstance(old[2], bytes):
        return f" ({old[2][:60]} became {new[2][:60]})"
    size = np.dtype(old[0]).itemsize
    unequal = np.frombuffer(old[2], np.uint8) != np.frombuffer(new[2], np.uint8)
    places = np.flatnonzero(unequal.reshape(-1, size).any(axis=1))
    before, after = (np.frombuffer(side[2], side[0])[places[0]] for side in (old, new))
    return f" ({len(places)} of {len(old[2]) // size}, first {before} became {after})"


def differences(old: Outcome, new: Outcome) -> list[str]:
    found = []
    if old.status != new.status or new.status is None:
        found.append(f"status {old.status} became {new.status}".replace("None", "hung"))
    for name, before, after in [
        ("output", old.output, new.output),
        ("errors", old.errors, new.errors),
    ]:
        pairs = itertools.zip_longest(before.splitlines(), after.splitlines(), fillvalue="")
        found += [f"{name} {a!r} became {b!r}" for a, b in pairs if a != b][:1]
    if old.status == new.status:
        names = sorted(old.contents | new.contents, key=lambda name: ("dataset" not in name, name))
        for name in names:
            values = old.contents.get(name), new.contents.get(name)
            if values[0] != values[1]:
                found.append(name + how_values_differ(*values))
    return found


def compare_results(old: Program, new: Program, only: str) -> bool:
    def compare(line: str) -> list[str]:
        if line in MESSAGES:
            return differences(old.run(line), new.run(line))
        line += " -o r.h5" if "--device" in line else " -o r.h5 --device cpu"
        before = old.run(line)
        if before.status != 0:  # Two equal refusals would compare nothing.
            return [f"the old program failed: {before.errors.strip()!r}"]
        return differences(before, new.run(line))

    lines = [line for line in STUDIES + MESSAGES if only in line]
    differing = 0
    with ThreadPoolExecutor(2) as pool:
        for line, found in zip(lines, pool.map(compare, lines)):
            if found:
                differing += 1
                more = f"; and {len(found) - 5} more" if len(found) > 5 else ""
                print(f"shoal {line}: {'; '.join(found[:5])}{more}", flush=True)
    print(f"{differing} of {len(lines)} rows differ")
    return bool(lines) and differing == 0


def compare_speed(old: Program, new: Program, only: str, repeats: int) -> bool:
    def seconds(program: Program, line: str) -> float:
        outcome = program.run(f"{line} --device cpu --threads 1 --quiet --no-plot -o r.h5")
        if outcome.status != 0:
            sys.exit(f"{program.path} {line} failed: {outcome.errors}")
        return outcome.seconds

    chosen = {name: line for name, line in WORKLOADS.items() if only in name or only in line}
    print(f"{'workload':<30}{'old, s':>8}{'new, s':>8}{'new/old':>9}")
    for name, line in chosen.items():
        for program in (old, new):
            program.run(f"{line} --device cpu --dry-run")  # Fills the cache.
        rounds = [(seconds(old, line), seconds(new, line)) for _ in range(repeats)]
        before, after = map(min, zip(*rounds))
        print(f"{name:<30}{before:8.3f}{after:8.3f}{after / before:9.2f}", flush=True)
    return bool(chosen)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("old", metavar="OLD_PROGRAM")
    parser.add_argument("new", metavar="NEW_PROGRAM")
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows that hold this text")
    parser.add_argument("--speed", action="store_true", help="time the two on one thread")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="timings of each (3)")
    flags = parser.parse_args()
    if flags.repeats < 1:
        parser.error("--repeats must be at least 1")
    for path in (flags.old, flags.new):
        if not shutil.which(os.path.abspath(path)):
            parser.error(f"{path} is not a program")
    with tempfile.TemporaryDirectory() as name:
        inputs = pathlib.Path(name)
        write_inputs(inputs)
        old, new = Program(flags.old, inputs), Program(flags.new, inputs)
        if flags.speed:
            return 0 if compare_speed(old, new, flags.only, flags.repeats) else 1
        return 0 if compare_results(old, new, flags.only) else 1


if __name__ == "__main__":
    sys.exit(main())
