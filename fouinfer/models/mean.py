"""A record's mean: the regressors that enter every likelihood beside the random process."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, legendre

from fouinfer.runtime.arrays import Floats

DRIFTS = ("auto", "shared", "own", "none")


@dataclass(frozen=True)
class Points:
    """The points of some traces, end to end. Times count in steps of length `dt`.

    `origin` is the first of all times. `middles` has, for each point, the middle of the times that
    share its trend. All of those times lie within `half_span` of their middle.
    """

    times: Floats
    values: Floats
    origin: float
    middles: Floats
    half_span: float
    dt: float


@dataclass(frozen=True)
class Feedback:
    """A drift b(z) that is a polynomial of this `degree` in the value, seen from `low` to `high`.

    Its basis is Legendre's over that range, so nothing depends on the values' offset or unit.
    """

    degree: int
    low: float
    high: float

    @property
    def basis(self) -> list[Legendre]:
        return [Legendre.basis(j, [self.low, self.high]) for j in range(self.degree + 1)]

    def integrals(self, points: Points) -> list[Floats]:
        """∫ φ(Z) dt for each φ but the constant, by the trapezoid rule."""
        halves = np.diff(points.times) / 2
        heights = (each(points.values) for each in self.basis[1:])
        return [np.append(0.0, np.cumsum(halves * (each[1:] + each[:-1]))) for each in heights]


@dataclass(frozen=True)
class Mean:
    """A polynomial in time of this `degree`, sinusoids of these `frequencies`, and a `jump`.

    The level itself needs no regressor, since likelihoods describe increments. The coefficient of
    degree 1 is the drift. The traces of a column share their coefficients, unless each has its
    `own_trend` or its `own_phases`. `frequencies` are in cycles per unit of time, and `jump` is
    the time from the start of the record to the first point at the new level. With
    `feedback`, the drift depends on the value, and the drift of degree 1 is its constant term.
    """

    degree: int = 1
    own_trend: bool = False
    frequencies: tuple[float, ...] = ()
    own_phases: bool = False
    jump: float | None = None
    feedback: Feedback | None = None

    @property
    def is_own(self) -> list[bool]:
        """For each regressor, the drift first: whether each trace has a coefficient of its own."""
        waves = [self.own_phases] * 2 * len(self.frequencies)
        shared = (self.jump is not None) + (self.feedback.degree if self.feedback else 0)
        return [self.own_trend] * self.degree + waves + [False] * shared

    def beyond_drift(self, points: Points) -> list[Floats]:
        """The value at each point of every regressor but the drift, in the order of `is_own`."""
        centred = points.times - points.middles
        # Legendre's polynomials, unlike powers, are nearly uncorrelated with one another.
        rows = [
            legendre.legval(centred / points.half_span, np.eye(degree + 1)[degree])
            for degree in range(2, self.degree + 1)
        ]
        for frequency in self.frequencies:
            phases = 2 * np.pi * frequency * points.dt * (points.times - points.times[0])
            # At the Nyquist frequency the sine is 0 but for rounding, which must not be fitted.
            for wave in (np.cos(phases), np.sin(phases)):
                rows.append(wave if np.ptp(wave) > 1e-6 else np.zeros(wave.size))
        if self.jump is not None:
            # A mean of readings that holds the jump has its share of it.
            rows.append(np.clip(points.times - points.origin + 1 - self.jump / points.dt, 0, 1))
        return rows + (self.feedback.integrals(points) if self.feedback else [])
