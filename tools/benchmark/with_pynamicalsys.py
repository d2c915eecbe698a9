"""pynamicalsys, with the equations and their Jacobian under njit as its manual asks."""

import equations as eq
import numpy as np
from equations import Peer, Value
from numba import njit
from pynamicalsys import ContinuousDynamicalSystem


@njit
def rate(t: float, s: Value, p: Value) -> Value:
    x, y, z = s
    r1, r2 = 1 / (0.5 + x), 1 / (0.25 + x)
    return np.array(
        [100 * x * (1 - x - y * r1 - z * r2), y * (x * r1 - 0.38), z * (x * r2 - p[0] - p[1] * z)]
    )


@njit
def jacobian(t: float, s: Value, p: Value) -> Value:
    x, y, z = s
    r1, r2 = 1 / (0.5 + x), 1 / (0.25 + x)
    matrix = np.zeros((3, 3))
    matrix[0, 0] = 100 * (1 - 2 * x - 0.5 * y * r1 * r1 - 0.25 * z * r2 * r2)
    matrix[0, 1], matrix[0, 2] = -100 * x * r1, -100 * x * r2
    matrix[1, 0], matrix[1, 1] = 0.5 * y * r1 * r1, x * r1 - 0.38
    matrix[2, 0], matrix[2, 2] = 0.25 * z * r2 * r2, x * r2 - p[0] - 2 * p[1] * z
    return matrix


def lyapunov_map() -> Peer:
    system = ContinuousDynamicalSystem(
        equations_of_motion=rate, jacobian=jacobian, system_dimension=3, number_of_parameters=2
    )
    system.integrator("rk4", time_step=0.02)
    return lambda cells: np.array(
        [
            system.lyapunov(eq.PREDATOR_START, 700.0, cell, transient_time=200.0, num_exponents=2)
            for cell in cells
        ]
    )


PEERS = {"map": lyapunov_map}
