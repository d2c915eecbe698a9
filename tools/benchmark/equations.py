"""The workloads' equations, for the peers that trace Python. `m` supplies exp and cos.

A state may be followed by tangent vectors. Each Jacobian is by hand, as in peers.cpp.
"""

import math
from collections.abc import Callable
from typing import Any

Value = Any
Equations = Callable[[Value, Value, Value, Value], list[Value]]
Peer = Callable[[Value], Value]  # From rows of two parameters to rows of two answers.

SPECIES = 16
EFFECT = [
    [((7 * i + 3 * j * j + i * j) % 11 + 1) / 11 for j in range(SPECIES)] for i in range(SPECIES)
]
PREDATOR_START = [0.14, 0.10, 0.15]
HOLLING_START = [0.24 / 0.7 + 1e-4, (1 - 0.24 / 0.7) * (0.8 + 0.24 / 0.7) + 1e-4]
# Moved by 0.5826 deviations of a step, which makes up for crossings between steps.
THRESHOLD = 0.1 * math.exp(0.5826 * 0.1)


def lorenz(t: Value, s: Value, p: Value, m: Value) -> list[Value]:
    return [10.0 * (s[1] - s[0]), s[0] * (p[0] - s[2]) - s[1], s[0] * s[1] - 2.666 * s[2]]


def two_predators(t: Value, s: Value, p: Value, m: Value) -> list[Value]:
    x, y, z = s[0], s[1], s[2]
    r1, r2 = 1.0 / (0.5 + x), 1.0 / (0.25 + x)
    prey = 100.0 * (1.0 - x - y * r1 - z * r2)
    first, second = x * r1 - 0.38, x * r2 - p[0] - p[1] * z
    y_slope, z_slope = y * r1 * r1, z * r2 * r2
    xx = prey + 100.0 * x * (y_slope + z_slope - 1.0)
    rate = [x * prey, y * first, z * second]
    for k in range(3, len(s), 3):
        rate += [
            xx * s[k] - 100.0 * x * r1 * s[k + 1] - 100.0 * x * r2 * s[k + 2],
            0.5 * y_slope * s[k] + first * s[k + 1],
            0.25 * z_slope * s[k] + (second - p[1] * z) * s[k + 2],
        ]
    return rate


def food_supply(t: Value, s: Value, p: Value, m: Value) -> list[Value]:
    u = s[1] / s[0]
    starving = m.exp(-u)
    g = 1.0 - starving - u * starving
    supply = 1.0 + m.cos(2 * math.pi / 100 * t)
    return [s[0] * (p[0] * g - starving), supply - s[0] * (u * starving + 2.0 * g) - p[1] * s[1]]


def community_file() -> str:
    lines = [
        "[parameters]",
        "c = 0.5",
        "[state]",
        *(f"x{i} = 0.1" for i in range(SPECIES)),
        "[equations]",
    ]
    for i in range(SPECIES):
        others = " + ".join(f"{EFFECT[i][j]!r}*x{j}" for j in range(SPECIES) if j != i)
        lines.append(f'x{i} = "x{i}*(1 - x{i} - c*({others}))"')
    return "\n".join(lines) + "\n"
