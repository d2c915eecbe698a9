"""Loops under Numba's prange, with RK4 at the longest step that still gives the answer."""

import math

import equations as eq
import numpy as np
from equations import Peer, Value
from numba import njit, prange

compiled = njit(fastmath=True, error_model="numpy")
inlined = njit(fastmath=True, error_model="numpy", inline="always")
EFFECT = np.array(eq.EFFECT).T * (1 - np.eye(eq.SPECIES))
START = tuple(eq.HOLLING_START)
THRESHOLD = eq.THRESHOLD


def over_cells(solve: Value) -> Peer:
    @njit(parallel=True)
    def run(cells: Value) -> Value:
        answers = np.empty((len(cells), 2))
        for k in prange(len(cells)):
            answers[k, 0], answers[k, 1] = solve(cells[k, 0], cells[k, 1])
        return answers

    peer: Peer = run
    return peer


def lorenz(real: Value) -> Peer:
    ten, beta, h, half, sixth, two = (real(v) for v in (10, 2.666, 1e-3, 5e-4, 1e-3 / 6, 2))

    @inlined
    def rate(x: Value, y: Value, z: Value, rho: Value) -> Value:
        return ten * (y - x), x * (rho - z) - y, x * y - beta * z

    @compiled
    def solve(given: float, _: float) -> Value:
        x, y, z, rho = real(1), real(0), real(0), real(given)
        for _step in range(1000):
            a = rate(x, y, z, rho)
            b = rate(x + half * a[0], y + half * a[1], z + half * a[2], rho)
            c = rate(x + half * b[0], y + half * b[1], z + half * b[2], rho)
            d = rate(x + h * c[0], y + h * c[1], z + h * c[2], rho)
            x += sixth * (a[0] + two * (b[0] + c[0]) + d[0])
            y += sixth * (a[1] + two * (b[1] + c[1]) + d[1])
            z += sixth * (a[2] + two * (b[2] + c[2]) + d[2])
        return x, z

    return over_cells(solve)


def rk4(rate: Value, size: int, h: float) -> Value:
    @compiled
    def move(s: Value, work: Value, time: float, p: float, q: float) -> None:
        slope, trial, total = work[0], work[1], work[2]
        for step in range(round(time / h)):
            trial[:size] = s[:size]
            total[:size] = 0
            for stage in range(4):
                rate((step + (stage + 1) // 2 * 0.5) * h, trial, slope, size, p, q)
                for i in range(size):
                    total[i] += slope[i] * (1 if stage % 3 == 0 else 2)
                    trial[i] = s[i] + (h if stage == 2 else h / 2) * slope[i]
            for i in range(size):
                s[i] += h / 6 * total[i]

    return move


@inlined
def predators_rate(t: float, s: Value, out: Value, size: int, d: float, h: float) -> None:
    x, y, z = s[0], s[1], s[2]
    r1, r2 = 1 / (0.5 + x), 1 / (0.25 + x)
    prey, first, second = 100 * (1 - x - y * r1 - z * r2), x * r1 - 0.38, x * r2 - d - h * z
    out[0], out[1], out[2] = x * prey, y * first, z * second
    xx = prey + 100 * x * (y * r1 * r1 + z * r2 * r2 - 1)
    for k in range(3, size, 3):
        out[k] = xx * s[k] - 100 * x * r1 * s[k + 1] - 100 * x * r2 * s[k + 2]
        out[k + 1] = 0.5 * y * r1 * r1 * s[k] + first * s[k + 1]
        out[k + 2] = 0.25 * z * r2 * r2 * s[k] + (second - h * z) * s[k + 2]


@inlined
def community_rate(t: float, s: Value, out: Value, size: int, c: float, _: float) -> None:
    for k in range(0, size, 16):
        out[k : k + 16] = 0
        for j in range(16):
            for i in range(16):
                out[k + i] += EFFECT[j, i] * s[k + j]
    for k in range(size - 16, -1, -16):
        for i in range(16):
            load = s[k + i] + c * out[k + i]
            out[k + i] = (1 - s[i] - c * out[i]) * s[k + i] - (s[i] * load if k > 0 else 0)


def spectrum(
    rate: Value,
    start: list[float],
    vectors: int,
    h: float,
    transient: float,
    time: float,
    interval: float,
) -> Peer:
    n = len(start)
    size = n * (vectors + 1)
    first = np.concatenate([start, (np.eye(n)[:vectors] + 0.01).ravel()])
    settle, move = rk4(rate, n, h), rk4(rate, size, h)

    @compiled
    def solve(p: float, q: float) -> Value:
        s, work, logs = first.copy(), np.empty((3, size)), np.zeros(vectors)
        settle(s, work, transient, p, q)
        for _ in range(round(time / interval)):
            move(s, work, interval, p, q)
            for k in range(n, size, n):
                for j in range(n, k + 1, n):
                    along = 0.0
                    for i in range(n):
                        along += s[j + i] * s[k + i]
                    if j == k:
                        logs[k // n - 1] += math.log(along) / 2
                        along = 1 - 1 / math.sqrt(along)
                    for i in range(n):
                        s[k + i] -= along * s[j + i]
        logs.sort()
        return logs[-1] / time, logs[-2] / time

    return over_cells(solve)


def food() -> Peer:
    @inlined
    def rate(t: float, s: Value, out: Value, size: int, growth: float, kappa: float) -> None:
        u = s[1] / s[0]
        starving = math.exp(-u)
        g = 1 - starving - u * starving
        out[0] = s[0] * (growth * g - starving)
        out[1] = 1 + math.cos(2 * math.pi / 100 * t) - s[0] * (u * starving + 2 * g) - kappa * s[1]

    move = rk4(rate, 2, 0.5)

    @compiled
    def solve(growth: float, kappa: float) -> Value:
        s, work, samples = np.array([0.1, 1.0]), np.empty((3, 2)), np.empty(160)
        move(s, work, 20000.0, growth, kappa)
        for k in range(160):
            move(s, work, 100.0, growth, kappa)
            samples[k] = s[0]
        return samples.min(), samples.max()

    return over_cells(solve)


@compiled
def holling(_a: float, _b: float) -> Value:
    p, q = START
    kick = 6.3251e-5 * math.sqrt(0.001)
    for _ in range(10000):
        eaten = p * q / (p + 0.8)
        p += 0.001 * (p * (1 - p) - eaten) + kick * np.random.standard_normal()
        q += 0.001 * (2 * eaten - 0.6 * q) + kick * np.random.standard_normal()
    return p, q


@compiled
def extinction(_a: float, _b: float) -> Value:
    x, steps = 0.5, 0
    while x > THRESHOLD:
        kick = 0.1 * np.random.standard_normal()
        first = x * ((1 - x) * 0.01 + kick)
        x += (first + (x + first) * ((1 - x - first) * 0.01 + kick)) / 2
        steps += 1
    return steps * 0.01, 0.0


PEERS = {
    "lorenz": lambda: lorenz(np.float64),
    "lorenz-single": lambda: lorenz(np.float32),
    "map": lambda: spectrum(predators_rate, eq.PREDATOR_START, 2, 0.02, 200.0, 500.0, 1.0),
    "food": food,
    "holling": lambda: over_cells(holling),
    "extinction": lambda: over_cells(extinction),
    "community": lambda: spectrum(community_rate, [0.1] * 16, 16, 0.2, 0.0, 400.0, 4.0),
}
