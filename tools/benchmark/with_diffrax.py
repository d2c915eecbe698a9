"""diffrax under jit and vmap, without the bookkeeping for gradients."""

from collections.abc import Callable
from typing import ClassVar

import diffrax as dx
import equations as eq
import jax
import jax.numpy as jnp
import numpy as np
from equations import Equations, Peer, Value

jax.config.update("jax_enable_x64", True)


class Rk4(dx.AbstractERK):  # type: ignore[misc]
    tableau: ClassVar[Value] = dx.ButcherTableau(
        a_lower=(np.array([0.5]), np.array([0, 0.5]), np.array([0, 0, 1.0])),
        b_sol=np.array([1, 2, 2, 1]) / 6,
        b_error=np.zeros(4),
        c=np.array([0.5, 0.5, 1.0]),
    )
    interpolation_cls: ClassVar[Value] = dx.ThirdOrderHermitePolynomialInterpolation.from_k

    def order(self, terms: Value) -> int:
        return 4


def solve(
    terms: Value, solver: Value, state: Value, time: float, step: Value, **more: Value
) -> Value:
    return dx.diffeqsolve(
        terms,
        solver,
        0,
        time,
        step,
        state,
        max_steps=None,
        adjoint=dx.ForwardMode(),
        throw=False,
        **more,
    )


def move(
    equations: Equations,
    state: Value,
    cell: Value,
    time: float,
    step: float,
    tolerance: float = 1e-6,
    **more: Value,
) -> Value:
    """By RK4 or, with a step of 0, by Tsitouras's pair."""
    term = dx.ODETerm(lambda t, s, p: jnp.asarray(equations(t, s, p, jnp)))
    if step > 0:
        return solve(term, Rk4(), state, time, step, args=cell, **more).ys
    control = dx.PIDController(rtol=tolerance, atol=tolerance * 1e-3)
    return solve(
        term, dx.Tsit5(), state, time, None, args=cell, stepsize_controller=control, **more
    ).ys


def over_cells(one: Callable[[Value, Value], Value], real: Value = np.float64) -> Peer:
    run = jax.jit(jax.vmap(one))
    return lambda cells: np.asarray(
        run(cells.astype(real), jax.random.split(jax.random.key(1), len(cells)))
    )


def lorenz(real: Value, step: float) -> Peer:
    return over_cells(
        lambda cell, _: move(eq.lorenz, jnp.array([1, 0, 0], real), cell, 1, step, 1e-9)[0, ::2],
        real,
    )


def spectrum(
    equations: Equations,
    start: list[float],
    vectors: int,
    step: float,
    transient: float,
    time: float,
    interval: float,
) -> Peer:
    n = len(start)

    def one(cell: Value, _: Value) -> Value:
        def leg(s: Value, _: None) -> Value:
            s = move(equations, s, cell, interval, step)[0]
            q, r = jnp.linalg.qr(s[n:].reshape(vectors, n).T)
            return s.at[n:].set(q.T.ravel()), jnp.log(jnp.abs(jnp.diag(r)))

        state = move(equations, jnp.array(start), cell, transient, step)[0]
        frame = (jnp.eye(n)[:vectors] + 0.01).ravel()
        logs = jax.lax.scan(leg, jnp.concatenate([state, frame]), length=round(time / interval))[1]
        return -jnp.sort(-logs.sum(axis=0))[:2] / time

    return over_cells(one)


def community(t: Value, s: Value, p: Value, m: Value) -> Value:
    n = eq.SPECIES
    rows = s.reshape(-1, n)
    load = rows + p[0] * rows @ (np.array(eq.EFFECT).T * (1 - np.eye(n)))
    return ((1 - load[0]) * rows).at[1:].add(-rows[0] * load[1:]).ravel()


def food(cell: Value, _: Value) -> Value:
    times = dx.SaveAt(ts=20000.0 + 100 * jnp.arange(1, 161))
    samples = move(eq.food_supply, jnp.array([0.1, 1.0]), cell, 36000, 0, saveat=times)[:, 0]
    return jnp.array([samples.min(), samples.max()])


def holling(_: Value, key: Value) -> Value:
    def drift(t: Value, s: Value, _: None) -> Value:
        eaten = s[0] * s[1] / (s[0] + 0.8)
        return jnp.array([s[0] * (1 - s[0]) - eaten, 2 * eaten - 0.6 * s[1]])

    noise = dx.ControlTerm(lambda t, s, _: 6.3251e-5 * jnp.eye(2), dx.UnsafeBrownianPath((2,), key))
    return solve(
        dx.MultiTerm(dx.ODETerm(drift), noise), dx.Euler(), jnp.array(eq.HOLLING_START), 10, 0.001
    ).ys[0]


def extinction(_: Value, key: Value) -> Value:
    noise = dx.ControlTerm(lambda t, x, _: x, dx.UnsafeBrownianPath((), key))
    terms = dx.MultiTerm(dx.ODETerm(lambda t, x, _: x * (1 - x)), noise)
    event = dx.Event(lambda t, y, args, **_: y <= eq.THRESHOLD)
    return jnp.array([solve(terms, dx.Heun(), jnp.array(0.5), 1e4, 0.01, event=event).ts[0], 0])


PEERS = {
    "lorenz": lambda: lorenz(np.float64, 0.001),
    "lorenz-single": lambda: lorenz(np.float32, 0.001),
    "lorenz-adaptive": lambda: lorenz(np.float64, 0),
    "map": lambda: spectrum(eq.two_predators, eq.PREDATOR_START, 2, 0, 200, 500, 5),
    "food": lambda: over_cells(food),
    "holling": lambda: over_cells(holling),
    "extinction": lambda: over_cells(extinction),
    "community": lambda: spectrum(community, [0.1] * 16, 16, 0.2, 0, 400, 4),
}
