"""A mean squared displacement, tabulated so that compiled code can look it up at any lag."""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from fouinfer.arrays import Floats, compiled_sum
from fouinfer.models import Model

# Each octave of lags has two panels, and each panel a polynomial good to about 1e-12.
_NODES = chebyshev.chebpts1(12)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, _NODES.size - 1)).T
_MANTISSAS = np.array([[0.625], [0.875]]) + _NODES / 8
DIRECT_BELOW = 32
MOST_WHOLE_LAGS = 2**14


class DisplacementTable:
    """For lags from `shortest` to `longest`. If they are whole numbers, the first are listed."""

    def __init__(self, shortest: float, longest: float, whole: bool) -> None:
        self._listed = min(int(longest) + 1, MOST_WHOLE_LAGS) if whole else 0
        direct = np.arange(1.0, min(self._listed, DIRECT_BELOW))
        self.first_octave = math.frexp(DIRECT_BELOW if whole else shortest)[1]
        octaves = np.arange(self.first_octave, math.frexp(longest)[1] + 1)
        self._lags = np.concatenate([direct, np.ldexp(_MANTISSAS, octaves[:, None, None]).ravel()])
        self._direct = direct.size
        # A search moves the noise or the scale alone as often as anything else.
        self.fill = lru_cache(maxsize=8)(self._fill)

    def _fill(self, model: Model) -> tuple[Floats, Floats]:
        """The values at lags 0, 1, …; and the panels' coefficients, (panels × powers)."""
        values = model.mean_squared_displacement(self._lags)
        at_nodes = values[self._direct :].reshape(-1, _NODES.size)
        # Taking out each panel's level first keeps rounding in the change of basis small.
        panels = (at_nodes - at_nodes[:, :1]) @ _TO_POWERS
        panels[:, 0] += at_nodes[:, 0]
        listed = np.zeros(self._listed)
        listed[1 : self._direct + 1] = values[: self._direct]
        _list(listed, self._direct + 1, panels, self.first_octave)
        return listed, panels


@compiled_sum
def interpolate(lag: float, panels: Floats, first_octave: int) -> float:
    """A lag beyond the table takes the nearest panel, and gives a number of no meaning."""
    # A double's leading 13 bits are its octave and the half of that. The rest are its place there.
    bits = int(np.float64(lag).view(np.int64))
    panel = np.uint64(min(max((bits >> 51) - 2 * (first_octave + 1022), 0), len(panels) - 1))
    x = (bits & (2**51 - 1)) * 2.0**-50 - 1
    even = odd = 0.0
    for power in range(10, -1, -2):
        even = even * (x * x) + panels[panel, power]
        odd = odd * (x * x) + panels[panel, power + 1]
    return float(even + x * odd)


@compiled_sum
def _list(listed: Floats, first: int, panels: Floats, first_octave: int) -> None:
    for lag in range(first, listed.size):
        listed[lag] = interpolate(float(lag), panels, first_octave)
