"""Times a Lyapunov map of the Mackey-Glass equation on one core, with shoal and with jitcdde.

Start it with tools/benchmark/run delays. Further arguments, such as --vectors avx2, go to shoal.
"""

import os
import sys
import time
import warnings

import jitcdde
import numpy as np
import runner
import symengine
from equations import Value
from runner import CORES

# jitcdde takes this grid, and shoal has 3 more values between each two.
LAGS = np.linspace(8, 32, 7)
GAINS = np.linspace(0.18, 0.3, 4)
REFINED = 4
TRANSIENT, OBSERVED = 1000, 10_000
PROBE = 200  # Errors are those of x at this time, before chaos has magnified them.
ACCURACIES = (1e-4, 1e-6)


class Peer:
    """Compiled once, with the lag and the gain as parameters."""

    def __init__(self, exponents: int) -> None:
        tau, beta = symengine.symbols("tau beta")
        late = jitcdde.y(0, jitcdde.t - tau)
        self.system = jitcdde.jitcdde_lyap(
            [beta * late / (1 + late**10) - 0.1 * jitcdde.y(0)],
            n_lyap=exponents,
            control_pars=[tau, beta],
            max_delay=LAGS[-1],
            verbose=False,
        )
        self.system.compile_C()

    def cell(self, lag: float, gain: float, tolerance: float, end: int) -> tuple[float, float]:
        """x at the probe, and the first exponent. The vectors are normalised every few lags."""
        system = self.system
        system.purge_past()
        system.max_delay = lag
        system.constant_past([1.2])
        system.set_parameters(lag, gain)
        system.set_integration_parameters(atol=tolerance / 100, rtol=tolerance, first_step=0.01)
        system.adjust_diff(shift_ratio=1e-8)
        rates, weights = [], []
        probe = np.nan
        for until in range(100, end + 1, 100):
            state, local, weight = system.integrate(until)
            probe = state[0] if until == PROBE else probe
            if until > TRANSIENT:
                rates.append(local[0])
                weights.append(weight)
        return probe, float(np.average(rates, weights=weights))

    def run(self, tolerance: float, end: int = TRANSIENT + OBSERVED) -> tuple[float, Value, Value]:
        """The seconds for a cell, and each cell's probe and first exponent."""
        began = time.perf_counter()
        cells = np.array([self.cell(lag, gain, tolerance, end) for lag in LAGS for gain in GAINS])
        return (time.perf_counter() - began) / len(cells), cells[:, 0], cells[:, 1]


def with_shoal(exponents: int, tolerance: float) -> tuple[float, Value, Value]:
    lags, gains = ((len(axis) - 1) * REFINED + 1 for axis in (LAGS, GAINS))
    flags = (
        f"mackey-glass --vary tau={LAGS[0]}:{LAGS[-1]}:{lags} "
        f"--vary beta={GAINS[0]}:{GAINS[-1]}:{gains} --tolerance {tolerance} "
        + " ".join(sys.argv[1:])
    )
    run = runner.best(
        f"lyapunov {flags} --exponents {exponents} --transient {TRANSIENT} --time {OBSERVED}",
        rounds=2,
    )
    # These steps are as long as the map's, or longer, since no tangent vectors hold them back.
    probes = runner.shoal(f"simulate {flags} --at {PROBE},{TRANSIENT + OBSERVED}").data["state"]
    return (
        run.computing / (lags * gains),
        probes[::REFINED, ::REFINED, 0, 0, 0].ravel(),
        run.data["exponents"][::REFINED, ::REFINED, 0].ravel(),
    )


def errors_of(runs: list[tuple[float, Value, Value]], truth: Value) -> Value:
    return np.array([np.sqrt(np.mean((probes - truth) ** 2)) for _, probes, _ in runs])


def costs(runs: list[tuple[float, Value, Value]], truth: Value) -> Value:
    """At each accuracy, between the runs around it."""
    errors = errors_of(runs, truth)
    seconds = np.log([run[0] for run in runs])
    if errors.min() > min(ACCURACIES):
        raise RuntimeError(f"the least error is {errors.min():.1e}")
    return np.exp(np.interp(-np.log(ACCURACIES), -np.log(np.minimum.accumulate(errors)), seconds))


def main() -> None:
    os.sched_setaffinity(0, CORES[:1])
    warnings.simplefilter("ignore")
    truth = Peer(1).run(1e-10, TRANSIENT + 100)[1]
    print("| exponents | error | jitcdde | shoal | ratio |\n|---|---|---|---|---|")
    for exponents in (1, 3):
        peer = Peer(exponents)
        theirs = [peer.run(10.0**-k) for k in range(2, 8)]
        ours = [with_shoal(exponents, 10.0**-k) for k in range(3, 9)]
        for name, runs in (("jitcdde", theirs), ("shoal", ours)):
            errors = ", ".join(f"{error:.0e}" for error in errors_of(runs, truth))
            print(f"{name}'s errors: {errors}", file=sys.stderr)
        gaps = np.abs(theirs[-1][2] - ours[-1][2])
        worst = gaps.argmax()
        print(
            f"first exponents: median gap {np.median(gaps):.1e}; in cell {worst}, "
            f"{theirs[-1][2][worst]:.4f} against {ours[-1][2][worst]:.4f}",
            file=sys.stderr,
        )
        # A chaotic exponent scatters by about 5e-4 over this time, and by more near a window.
        if (gap := np.quantile(gaps, 0.9)) > 2e-3:
            raise RuntimeError(f"the first exponents differ by {gap:.1e}")
        for accuracy, other, own in zip(
            ACCURACIES, costs(theirs, truth), costs(ours, truth), strict=True
        ):
            print(
                f"| {exponents} | {accuracy:.0e} | {1e3 * other:.1f} ms | {1e3 * own:.2f} ms "
                f"| {other / own:.0f} |"
            )


if __name__ == "__main__":
    main()
