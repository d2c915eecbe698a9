"""heyoka in batch mode, one vector of cells at a time."""

from collections.abc import Callable

import equations as eq
import heyoka as hy
import numpy as np
from equations import Equations, Peer, Value

LANES = hy.recommended_simd_size()


def integrator(equations: Equations, size: int, tolerance: float, compact: bool = False) -> Value:
    state = hy.make_vars(*(f"s{i}" for i in range(size)))
    system = list(zip(state, equations(hy.time, state, [hy.par[0], hy.par[1]], hy)))
    return hy.taylor_adaptive_batch(
        system, np.ones((size, LANES)), tol=tolerance, fast_math=True, compact_mode=compact
    )


def restart(ta: Value, state: Value, cells: Value) -> None:
    ta.state[:] = state
    ta.pars[:] = cells.T[: len(ta.pars)]
    ta.set_time(0.0)


def in_batches(solve: Callable[[Value], Value]) -> Peer:
    return lambda cells: np.hstack(
        [solve(cells[k : k + LANES]) for k in range(0, len(cells), LANES)]
    ).T


def lorenz_adaptive() -> Peer:
    ta = integrator(eq.lorenz, 3, 1e-9)
    start = np.array([[1.0], [0.0], [0.0]])

    def solve(cells: Value) -> Value:
        restart(ta, start, cells)
        ta.propagate_until(1.0)
        return ta.state[::2].copy()

    return in_batches(solve)


def spectrum(
    equations: Equations,
    start: list[float],
    vectors: int,
    transient: float,
    time: float,
    interval: float,
) -> Peer:
    n = len(start)
    plain = integrator(equations, n, 1e-6)
    full = integrator(equations, n * (vectors + 1), 1e-6, compact=n > 3)
    frame = np.repeat((np.eye(n)[:vectors] + 0.01).reshape(-1, 1), LANES, axis=1)

    def solve(cells: Value) -> Value:
        restart(plain, np.array(start)[:, None], cells)
        plain.propagate_until(float(transient))
        restart(full, np.vstack([plain.state, frame]), cells)
        logs = np.zeros((LANES, vectors))
        for _ in range(round(time / interval)):
            full.propagate_for(float(interval))
            q, r = np.linalg.qr(full.state[n:].reshape(vectors, n, LANES).T)
            full.state[n:] = q.T.reshape(-1, LANES)
            logs += np.log(np.abs(np.diagonal(r, axis1=1, axis2=2)))
        return -np.sort(-logs)[:, :2].T / time

    return in_batches(solve)


def lyapunov_map() -> Peer:
    return spectrum(eq.two_predators, eq.PREDATOR_START, 2, 200, 500, 5)


def community() -> Peer:
    def equations(t: Value, s: Value, p: Value, m: Value) -> list[Value]:
        n = eq.SPECIES

        def load(i: int, k: int) -> Value:
            return s[k + i] + p[0] * hy.sum(
                [eq.EFFECT[i][j] * s[k + j] for j in range(n) if j != i]
            )

        rate = [s[i] * (1.0 - load(i, 0)) for i in range(n)]
        return rate + [
            (1.0 - load(i, 0)) * s[k + i] - s[i] * load(i, k)
            for k in range(n, len(s), n)
            for i in range(n)
        ]

    return spectrum(equations, [0.1] * eq.SPECIES, eq.SPECIES, 0, 400, 4)


def food() -> Peer:
    ta = integrator(eq.food_supply, 2, 1e-6)
    grid = np.repeat((20000.0 + 100 * np.arange(161))[:, None], LANES, axis=1)

    def solve(cells: Value) -> Value:
        restart(ta, np.array([[0.1], [1.0]]), cells)
        ta.propagate_until(20000.0)
        try:
            samples = ta.propagate_grid(grid)[-1][1:, 0]
        except ValueError:  # A lane has failed, and has stopped the others.
            return np.full((2, LANES), np.nan)
        return np.array([samples.min(axis=0), samples.max(axis=0)])

    return in_batches(solve)


PEERS = {
    "lorenz-adaptive": lorenz_adaptive,
    "map": lyapunov_map,
    "food": food,
    "community": community,
}
