"""Writes kernels/math/polynomials.hpp: near-minimax fits for the elementary functions.

Usage: python3 tools/fit_polynomials.py | clang-format > kernels/math/polynomials.hpp
"""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath as mp

mp.mp.dps = 80


@dataclass
class Fit:
    name: str
    meaning: str
    function: Callable[[mp.mpf], mp.mpf]
    interval: tuple[float, float]
    double_terms: int
    single_terms: int


def in_square(function: Callable[[mp.mpf], mp.mpf]) -> Callable[[mp.mpf], mp.mpf]:
    return lambda z: function(mp.sqrt(z))


def scaled_erfc(a: mp.mpf) -> mp.mpf:
    return (1 + 2 * a) * mp.exp(a * a) * mp.erfc(a)


FITS = [
    Fit(
        "exp_tail",
        "e^z = 1 + z + z^2 P(z), for |z| <= ln(2)/2.",
        lambda z: mp.hyp1f1(1, 3, z) / 2,
        (-0.3467, 0.3467),
        11,
        6,
    ),
    Fit(
        "log_tail",
        "2 atanh(s) = 2 s + s z P(z), for z = s^2 and |s| <= 3 - sqrt(8).",
        in_square(lambda s: 2 * (mp.atanh(s) - s) / s**3),
        (0, 0.0295),
        8,
        4,
    ),
    Fit(
        "sin_tail",
        "sin(r) = r + r z P(z), for z = r^2 and |r| <= pi/4.",
        in_square(lambda r: (mp.sin(r) - r) / r**3),
        (0, 0.64),
        7,
        4,
    ),
    Fit(
        "cos_tail",
        "cos(r) = 1 - z/2 + z^2 P(z), likewise.",
        in_square(lambda r: (mp.cos(r) - 1 + r**2 / 2) / r**4),
        (0, 0.64),
        6,
        3,
    ),
    Fit(
        "atan_tail",
        "atan(u) = u + u z P(z), for z = u^2 and |u| <= 1/2.",
        in_square(lambda u: (mp.atan(u) - u) / u**3),
        (0, 0.2501),
        13,
        6,
    ),
    Fit(
        "erf_tail",
        "erf(x) = x + x P(z), for z = x^2 and |x| <= 1.",
        in_square(lambda x: mp.erf(x) / x - 1),
        (0, 1),
        12,
        7,
    ),
    Fit(
        "erfc_scaled",
        "(1 + 2 a) exp(a^2) erfc(a) = P(z), for z = (a - 4)/(a + 4) and 0 <= a <= 28.",
        lambda z: scaled_erfc(4 * (1 + z) / (1 - z)),
        (-1, 0.75),
        23,
        11,
    ),
]


def coefficients(fit: Fit, terms: int) -> str:
    highest_first = mp.chebyfit(fit.function, fit.interval, terms)
    return ", ".join(repr(float(c)) for c in reversed(highest_first))


def main() -> None:
    print("// Written by tools/fit_polynomials.py.\n#pragma once\n")
    print('#include "kernels/math/basic.hpp"\n\nnamespace shoal::kernel {\n')
    for fit in FITS:
        print(f"/// {fit.meaning}\ntemplate <class R> SHOAL_INLINE R {fit.name}(R z) {{")
        print("if constexpr (is_double<R>) {")
        print(f"return polynomial(z, {coefficients(fit, fit.double_terms)});\n}} else {{")
        print(f"return polynomial(z, {coefficients(fit, fit.single_terms)});\n}}\n}}\n")
    print("} // namespace shoal::kernel")


if __name__ == "__main__":
    main()
