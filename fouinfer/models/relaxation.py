"""The special functions behind fOU and kinetic fBM, in forms that do not cancel.

With p = 2H and a = p + 1, kinetic fBM at ε = σ = 1 has mean squared displacement g(x), the
solution of g″ = g + Γ(a) − x^p with g(0) = g′(0) = 0. The fOU autocovariance is g″/2.
"""

import math

import numpy as np

from fouinfer.models.process import second_difference
from fouinfer.runtime.arrays import Floats, compiled

SERIES_UP_TO = 2.0
ASYMPTOTIC_FROM = 40.0
NEGLIGIBLE = 1e-17


@compiled
def small_displacement(p: float, x: float) -> float:
    """g(x) = Γ(a) Σ_{j≥1} [x^(2j)/(2j)! − x^(2j+p)/Γ(2j+a)], for x ≤ 2."""
    whole = math.gamma(p + 1)
    fractional = math.pow(x, p)
    total = 0.0
    for j in range(2, 40, 2):
        whole *= x * x / (j * (j - 1))
        fractional *= x * x / ((j + p) * (j + p - 1))
        total += whole - fractional
        if whole + fractional <= NEGLIGIBLE * total:
            break
    return total


@compiled
def curvature(p: float, x: float) -> float:
    """g″(x), for any x ≥ 0."""
    if x <= SERIES_UP_TO:
        return small_displacement(p, x) + math.gamma(p + 1) - math.pow(x, p)
    if x < ASYMPTOTIC_FROM:
        return _middle_curvature(p, x)
    term, total = math.pow(x, p), 0.0
    for j in range(0, 40, 2):  # Σ_{j≥1} (d/dx)^(2j) x^p, whose terms shrink until 2j ≈ x
        term *= (p - j) * (p - j - 1) / (x * x)
        total += term
        if abs(term) <= NEGLIGIBLE * abs(total):
            break
    return total


@compiled
def _middle_curvature(p: float, x: float) -> float:
    """The closed form, integrated by parts twice so that x^p cancels on paper. With b = p − 1:

    2g″ = Γ(a)e⁻ˣ + p·xᵇ [b·eˣx⁻ᵇΓ(b, x) + e⁻ˣ(1 + b Σ_{m≥1} xᵐ / (m!(m + b)))].
    """
    b = p - 1
    tail = 0.0
    for m in range(int(110 / x) + 12, 0, -1):  # Legendre's continued fraction for Γ(b, x)
        tail = m * (m - b) / (x + 2 * m + 1 - b - tail)
    upper = 1 / (x + 1 - b - tail)
    term, lower = 1.0, 0.0
    for m in range(1, int(2.5 * x) + 25):
        term *= x / m
        lower += term / (m + b)
    decay = math.exp(-x)
    bracket = b * upper + decay * (1 + b * lower)
    return (math.gamma(p + 1) * decay + p * math.pow(x, b) * bracket) / 2


def displacements(hurst: float, epsilon: float, lags: Floats, high_pass: bool) -> Floats:
    """The mean squared displacement of kinetic fBM, or with `high_pass` that of fOU."""
    values = lags / epsilon
    _fill_displacements(2 * hurst, high_pass, values)
    values *= math.pow(epsilon, 2 * hurst)
    return values


@compiled
def _fill_displacements(p: float, high_pass: bool, values: Floats) -> None:
    """Replace each x by g(x) or by x^p − g(x), from whichever of the two is the smaller."""
    limit = math.gamma(p + 1)
    for i, x in enumerate(values):
        is_small = x <= SERIES_UP_TO
        smaller = small_displacement(p, x) if is_small else limit - curvature(p, x)
        values[i] = math.pow(x, p) - smaller if is_small == high_pass else smaller


def fou_autocovariance(hurst: float, epsilon: float, count: int) -> Floats:
    """Cov(U₀, U_k) = ½ ε^(2H) g″(k/ε) for k < count."""
    return fou_autocovariance_at(hurst, epsilon, np.arange(count, dtype=float))


def fou_autocovariance_at(hurst: float, epsilon: float, lags: Floats) -> Floats:
    values = lags / epsilon
    _fill_curvatures(2 * hurst, values)
    values *= math.pow(epsilon, 2 * hurst) / 2
    return values


@compiled
def _fill_curvatures(p: float, values: Floats) -> None:
    """Replace each x by g″(x)."""
    for i in range(values.size):
        values[i] = curvature(p, values[i])


def differenced_fou_autocovariance(hurst: float, epsilon: float, count: int) -> Floats:
    """The autocovariance of U's increments by plain differences, which lose a factor ε²."""
    levels = fou_autocovariance(hurst, epsilon, count + 1)
    return -second_difference(levels)


def smooth_kinetic_autocovariance(hurst: float, epsilon: float, count: int) -> Floats:
    """½ ε^(2H) times the second difference of g at step h = 1/ε, for ε ≥ 1.

    Beyond lag 1 it is the Taylor series Σ_{j≥1} h^(2j) g^(2j) / (2j)!, in which the differential
    equation gives each even derivative from the one before.
    """
    values = np.empty(max(count, 2))
    _fill_second_differences(2 * hurst, 1 / epsilon, values)
    values *= math.pow(epsilon, 2 * hurst)
    return values[:count]


@compiled
def _fill_second_differences(p: float, h: float, values: Floats) -> None:
    values[0] = small_displacement(p, h)
    values[1] = small_displacement(p, 2 * h) / 2 - values[0]
    for lag in range(2, values.size):
        term = h * h * curvature(p, lag * h) / 2
        forcing, total = (lag * h) ** p, term
        for j in range(2, 70, 2):
            forcing *= (p - j + 2) * (p - j + 1) / (j * (j - 1.0) * lag * lag)
            term = (term - forcing) * h * h / ((j + 1) * (j + 2))
            total += term
            if abs(term) + abs(forcing) * h * h <= NEGLIGIBLE * abs(total):
                break
        values[lag] = total
