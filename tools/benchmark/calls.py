"""Times what a call from Python costs beyond its computing, and how soon Ctrl-C is answered.

Run it with the Python that has the package: tools/benchmark/run calls.
"""

import importlib
import os
import signal
import statistics
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any

shoal = importlib.import_module("shoal")
Study = Callable[[int], Any]


def small_studies() -> dict[str, Study]:
    """Each call has another value of a parameter, as in an optimiser."""
    lorenz = shoal.Model.load("lorenz")

    def rho(k: int) -> dict[str, float]:
        return {"rho": 5 + k / 100}

    return {
        "simulate": lambda k: shoal.simulate(lorenz, set=rho(k), time=1, samples=10),
        "measure": lambda k: shoal.measure(lorenz, set=rho(k), time=1, of="mean(z)"),
        "lyapunov": lambda k: shoal.lyapunov(lorenz, set=rho(k)),
        "equilibria": lambda k: shoal.equilibria(lorenz, set=rho(k)),
        "ensemble": lambda k: shoal.ensemble("holling", seed=k, paths=64, time=1),
        "passage": lambda k: shoal.passage("random-walk", seed=k, paths=64, until="abs(x) > 3"),
        "exact": lambda k: shoal.exact("birth-death", discrete=True, until=f"n <= {k % 3}"),
        "simulate, 200 variables": lambda k: shoal.simulate("ring", seed=k, time=1, samples=10),
        "simulate, with a file": lambda k: shoal.simulate(
            lorenz, set=rho(k), time=1, samples=10, output="r.h5", force=True, no_plot=True
        ),
    }


def long_studies() -> dict[str, Callable[[], Any]]:
    wide = {"rho": "20:30:1000", "sigma": "5:15:1000"}
    return {
        "lyapunov": lambda: shoal.lyapunov("lorenz", vary=wide, quiet=True),
        "lyapunov, with a file": lambda: shoal.lyapunov(
            "lorenz", vary=wide, quiet=True, output="r.h5", force=True
        ),
        "basins": lambda: shoal.basins(
            "lorenz", vary={"x": "-9:9:2000", "y": "-9:9:2000"}, quiet=True
        ),
        "equilibria": lambda: shoal.equilibria("lorenz", vary=wide, quiet=True),
        "convergence": lambda: shoal.convergence("lorenz", time=1e4, quiet=True),
        "exact": lambda: shoal.exact("logistic", vary={"sigma": "0.1:0.5:100000"}, quiet=True),
        "passage": lambda: shoal.passage("holling", until="P < 0", paths=1e6, quiet=True),
    }


def overhead(study: Study) -> float:
    """The median of a call's time less the result's compute_seconds."""
    study(0)
    times: list[float] = []
    for k in range(1, 101):
        start = time.perf_counter()
        computing = study(k).compute_seconds
        times.append(time.perf_counter() - start - computing)
    return statistics.median(times)


def answer_time(study: Callable[[], Any], after: float) -> float:
    threading.Timer(after, os.kill, [os.getpid(), signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        study()
    except KeyboardInterrupt:
        return time.perf_counter() - start - after
    raise RuntimeError("the study was over before Ctrl-C")


def main() -> None:
    warnings.simplefilter("ignore", shoal.ShoalWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        os.environ["XDG_CACHE_HOME"] = folder
        print("| study | ms beyond its computing |\n|---|---|")
        for name, small in small_studies().items():
            print(f"| {name} | {1e3 * overhead(small):.1f} |")
        print("\n| study | seconds to answer Ctrl-C after 0.3 s | after 5 s |\n|---|---|---|")
        for name, long in long_studies().items():
            print(f"| {name} | {answer_time(long, 0.3):.2f} | {answer_time(long, 5):.2f} |")


if __name__ == "__main__":
    main()
