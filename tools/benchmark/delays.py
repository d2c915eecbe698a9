"""Times a Lyapunov map of the Mackey-Glass equation, with shoal and with jitcdde."""

import time
import warnings
from collections.abc import Iterator

import jitcdde
import numpy as np
import runner
import symengine
from equations import Value
from table import Row, at_accuracy

# jitcdde takes this grid, and shoal has 3 more values between each two.
LAGS = np.linspace(8, 32, 7)
GAINS = np.linspace(0.18, 0.3, 4)
REFINED = 4
TRANSIENT, OBSERVED = 1000, 10_000
PROBE = 200  # Errors are those of x at this time, before chaos has magnified them.


class Peer:
    """Compiled once, with the lag and the gain as parameters."""

    def __init__(self) -> None:
        tau, beta = symengine.symbols("tau beta")
        late = jitcdde.y(0, jitcdde.t - tau)
        self.system = jitcdde.jitcdde_lyap(
            [beta * late / (1 + late**10) - 0.1 * jitcdde.y(0)],
            n_lyap=1,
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


def with_shoal(tolerance: float) -> tuple[float, Value, Value]:
    lags, gains = ((len(axis) - 1) * REFINED + 1 for axis in (LAGS, GAINS))
    flags = (
        f"mackey-glass --vary tau={LAGS[0]}:{LAGS[-1]}:{lags} "
        f"--vary beta={GAINS[0]}:{GAINS[-1]}:{gains} --tolerance {tolerance}"
    )
    run = runner.best(
        f"lyapunov {flags} --exponents 1 --transient {TRANSIENT} --time {OBSERVED}",
        rounds=2,
    )
    # These steps are as long as the map's, or longer, since no tangent vectors hold them back.
    probes = runner.shoal(f"simulate {flags} --at {PROBE},{TRANSIENT + OBSERVED}").data["state"]
    return (
        run.computing / (lags * gains),
        probes[::REFINED, ::REFINED, 0, 0, 0].ravel(),
        run.data["exponents"][::REFINED, ::REFINED, 0].ravel(),
    )


def cost(runs: list[tuple[float, Value, Value]], truth: Value) -> float:
    errors = [np.sqrt(np.mean((probes - truth) ** 2)) for _, probes, _ in runs]
    return at_accuracy([run[0] for run in runs], errors)


def rows() -> Iterator[Row]:
    warnings.simplefilter("ignore")
    peer = Peer()
    truth = peer.run(1e-10, TRANSIENT + 100)[1]
    turns = [(peer.run(10.0**-k), with_shoal(10.0 ** -(k + 1))) for k in range(4, 8)]
    theirs, ours = [pair[0] for pair in turns], [pair[1] for pair in turns]
    # A chaotic exponent scatters by about 5e-4 over this time, and by more near a window.
    if (gap := np.quantile(np.abs(theirs[-1][2] - ours[-1][2]), 0.9)) > 2e-3:
        raise RuntimeError(f"the first exponents differ by {gap:.1e}")
    yield Row("delays: Mackey–Glass exponent", cost(ours, truth), {"jitcdde": cost(theirs, truth)})
