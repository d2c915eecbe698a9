"""Times `measure` against a bare `simulate`, and its sensitivity against SALib with Numba."""

import time
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from equations import Value
from runner import FOLDER, shoal
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling
from table import Row

# A harvested food chain. Each of its twelve numbers is uncertain by a fifth.
CHAIN = """[parameters]
{parameters}
[state]
x = "x0"
y = 0.2
z = 1
[equations]
x = "r*x*(1 - x/K) - a*x*y/(1 + b*x)"
y = "e*a*x*y/(1 + b*x) - c*y*z/(1 + g*y) - d*y"
z = "f*c*y*z/(1 + g*y) - m*z - h*z"
"""
CENTRES = dict(r=1, K=1, a=3, b=1, e=0.8, c=0.3, g=2, d=0.4, f=0.8, m=0.02, h=0.01, x0=0.7)
BOUNDS = {name: (0.8 * value, 1.2 * value) for name, value in CENTRES.items()}
QUANTITIES = '--of "mean(h*z)" --of "min(y)" --of "final(x)"'
DRAWS, TIME, STEP = 4096, 200, 0.1
ROUNDS = 5


@numba.njit(fastmath=True, error_model="numpy")
def integrate(samples: Value) -> Value:
    """RK4 with the state in registers. It does less than shoal: it looks at the steps alone."""
    results = np.empty((len(samples), 3))
    steps = round(TIME / STEP)
    for row in range(len(samples)):
        r, capacity, a, b, e, c, g, d, f, m, h, x = samples[row]

        def rates(x: float, y: float, z: float) -> tuple[float, float, float]:
            first, second = a * x * y / (1 + b * x), c * y * z / (1 + g * y)
            return (
                r * x * (1 - x / capacity) - first,
                e * first - second - d * y,
                f * second - (m + h) * z,
            )

        y, z = 0.2, 1.0
        total, lowest = z / 2, y
        for _ in range(steps):
            x1, y1, z1 = rates(x, y, z)
            x2, y2, z2 = rates(x + STEP / 2 * x1, y + STEP / 2 * y1, z + STEP / 2 * z1)
            x3, y3, z3 = rates(x + STEP / 2 * x2, y + STEP / 2 * y2, z + STEP / 2 * z2)
            x4, y4, z4 = rates(x + STEP * x3, y + STEP * y3, z + STEP * z3)
            x += STEP / 6 * (x1 + 2 * (x2 + x3) + x4)
            y += STEP / 6 * (y1 + 2 * (y2 + y3) + y4)
            z += STEP / 6 * (z1 + 2 * (z2 + z3) + z4)
            total += z
            lowest = min(lowest, y)
        results[row] = h * (total - z / 2) / steps, lowest, x
    return results


def with_salib() -> tuple[float, float, list[Any]]:
    """The seconds in all and in the integrator, and the indices of each quantity."""
    problem = {"num_vars": len(BOUNDS), "names": list(BOUNDS), "bounds": list(BOUNDS.values())}
    began = time.perf_counter()
    samples = sampling.sample(problem, DRAWS, calc_second_order=False, seed=1)
    sampled = time.perf_counter()
    results = integrate(samples)
    integrating = time.perf_counter() - sampled
    found = [analysis.analyze(problem, y, calc_second_order=False, seed=1) for y in results.T]
    return time.perf_counter() - began, integrating, found


def rows() -> Iterator[Row]:
    """Both take one core and the same steps, and neither counts its compiling."""
    parameters = "\n".join(f"{name} = {value}" for name, value in CENTRES.items())
    (FOLDER / "chain.toml").write_text(CHAIN.format(parameters=parameters))
    study = f"measure chain.toml {QUANTITIES} --time {TIME} --dt {STEP} --sensitivity"
    study += "".join(f" --draw {name}=uniform:{a}:{b}" for name, (a, b) in BOUNDS.items())
    study += f" --draws {DRAWS}"
    shoal(study)
    integrate(np.array([list(CENTRES.values())]))
    rounds = [(shoal(study), with_salib()) for _ in range(ROUNDS)]
    ours = min(run.whole for run, _ in rounds)
    whole, integrating, found = min((peer for _, peer in rounds), key=lambda peer: peer[0])
    data = rounds[0][0].data
    for name, key in (("sobol_first", "S1"), ("sobol_total", "ST")):
        theirs = np.array([indices[key] for indices in found])
        if np.any(np.abs(data[name] - theirs) > 5 * data[f"{name}_error"] + 1e-3):
            raise RuntimeError(f"{name} differs from SALib's")
    peers = {"SALib with Numba": whole, "Numba alone": integrating}
    yield Row(f"Sobol indices, {len(BOUNDS)} factors and {DRAWS} draws", ours, peers)


def measuring() -> None:
    """The runs take turns, and the least time of each counts."""
    lorenz = "lorenz --vary rho=24:60:8192 --time 100"
    usual = '--of "mean({2})" --of "min({0})" --of "count({0} > {1})"'.format
    studies = {
        "Lorenz, RK4": (f"{lorenz} --method rk4 --dt 0.01", usual("x", 0, "z")),
        "Lorenz, adaptive": (f"{lorenz} --method adaptive", usual("x", 0, "z")),
        "Lorenz, adaptive, with a product and a fraction": (
            f"{lorenz} --method adaptive",
            '--of "mean(x*y)" --of "sd(z)" --of "fraction(x > 0)"',
        ),
        "two predators, adaptive": (
            "two-predators --vary h=2:3.5:2048 --time 200 --method adaptive",
            usual("x", 0.3, "h*z"),
        ),
        "Izhikevich, with events": (
            "izhikevich --vary I=5:20:4096 --time 1000",
            usual("v", 0, "u"),
        ),
        "logistic growth with noise": (
            "logistic --vary r=1:2:4096 --paths 1 --time 50",
            '--of "mean(X)" --of "min(X)" --of "fraction(X < 0.5)"',
        ),
        "Hénon's map": ("henon --vary a=1:1.4:32768 --time 20000", usual("x", 0, "y")),
    }
    for title, (study, quantities) in studies.items():
        pair = (f"simulate {study} --samples 2", f"measure {study} {quantities}")
        bare, ours = np.min([[shoal(run).computing for run in pair] for _ in range(ROUNDS)], axis=0)
        print(f"  {title}: three quantities take {ours / bare:.2f} times as long as simulate")
    study = f"measure henon {usual('x', 0, 'y')} --time 100 --vary a=1:1.4:1000 --vary b=0:0.3:"
    sizes = [shoal(f"{study}{rows}", 2, read=False).megabytes for rows in (1000, 1000, 10000)]
    print(f"  1e6 cells take {sizes[1]:.0f} MB, and 1e7 cells {sizes[2]:.0f} MB")
