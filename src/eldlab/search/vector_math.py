"""Fast polynomial versions of sine, logarithm and exponential that work on four numbers at once (SIMD).

The C library's functions take one number at a time, which is several times slower.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from eldlab.search.simd import Lanes, exponent, nearest_whole, power_of_two
from eldlab.support.arrays import Floats
from eldlab.support.compiling import inline


def fit_polynomial(
    function: Callable[[Floats], Floats], low: float, high: float, terms: int
) -> tuple[float, ...]:
    """Return the coefficients, highest power first, of a function's Chebyshev interpolant on an interval."""
    series = Chebyshev.interpolate(function, terms - 1, domain=[low, high]).convert(kind=Polynomial)
    return tuple(float(coefficient) for coefficient in series.coef[::-1])


_SINE = fit_polynomial(lambda square: np.pi * np.sinc(np.sqrt(square)), 0, 0.25, 7)
_ATANH = tuple(2 / odd for odd in range(15, 0, -2))
_EXP = tuple(1 / math.factorial(power) for power in range(10, -1, -1))
_LN2, _ROOT2 = math.log(2), math.sqrt(2)


@inline
def polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    """Evaluate a polynomial by Horner's rule. The coefficient of the highest power comes first."""
    value = coefficients[0] * x + coefficients[1]
    for power in range(2, len(coefficients)):
        value = value * x + coefficients[power]
    return value


@inline
def sin_pi(x: Lanes) -> Lanes:
    """Return sin(pi * x) for x from -1/2 to 1/2, accurate to 1e-13."""
    return x * polynomial(_SINE, x * x)


@inline
def log(x: Lanes) -> Lanes:
    """Return the natural logarithm of x > 0, accurate to 1e-13."""
    power = exponent(x * _ROOT2)
    mantissa = x * power_of_two(-power)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return power * _LN2 + ratio * polynomial(_ATANH, ratio * ratio)


@inline
def exp(x: Lanes) -> Lanes:
    """Return e^x with a relative error of 1e-12. x is clipped to -700..700, so the result stays finite."""
    x = min(max(x, -700.0), 700.0)
    power = nearest_whole(x * (1 / _LN2))
    return polynomial(_EXP, x - power * _LN2) * power_of_two(power)
