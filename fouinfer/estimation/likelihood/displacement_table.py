"""A mean squared displacement, tabulated so that compiled code can look it up at any lag."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from fouinfer.models import Model, Observation, Process
from fouinfer.runtime.arrays import Floats, compiled_sum

# Each octave of lags has two panels, and each panel a polynomial good to about 1e-12.
_NODES = chebyshev.chebpts1(12)
_TO_POWERS = np.linalg.inv(polynomial.polyvander(_NODES, _NODES.size - 1)).T
_MANTISSAS = np.array([[0.625], [0.875]]) + _NODES / 8
DIRECT_BELOW = 32
MOST_WHOLE_LAGS = 2**14


@dataclass(frozen=True)
class DisplacementTable:
    """The whole lags under `listed` have entries, and these octaves of lags have panels."""

    listed: int
    first_octave: int
    last_octave: int

    @classmethod
    def spanning(cls, shortest: float, longest: float, whole: bool) -> "DisplacementTable":
        listed = min(int(longest) + 1, MOST_WHOLE_LAGS) if whole else 0
        ends = DIRECT_BELOW if whole else shortest, longest
        return cls(listed, *(math.frexp(lag)[1] for lag in ends))

    @cached_property
    def lags(self) -> Floats:
        """Those at which the model is evaluated: the first whole ones, and the panels' nodes."""
        octaves = np.arange(self.first_octave, self.last_octave + 1)
        nodes = np.ldexp(_MANTISSAS, octaves[:, None, None])
        return np.append(np.arange(1.0, min(self.listed, DIRECT_BELOW)), nodes)


@lru_cache(maxsize=8)  # axes share a process, and a search often moves the noise or a scale alone
def fill_table(
    table: DisplacementTable, process: Process, exposure: float, block: int
) -> tuple[Floats, Floats]:
    """The values at lags 0, 1, …; and the panels' coefficients, (panels × powers)."""
    values = Model(process, Observation(0.0, exposure, block)).mean_squared_displacement(table.lags)
    listed = np.zeros(table.listed)
    return listed, _fill(listed, values, table.first_octave)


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
def _fill(listed: Floats, values: Floats, first_octave: int) -> Floats:
    """From the `values` at a table's lags: fill `listed`, and return the panels."""
    direct = max(min(listed.size, DIRECT_BELOW) - 1, 0)
    panels = np.zeros(((values.size - direct) // _NODES.size, _NODES.size))
    for panel in range(len(panels)):
        at_nodes = values[direct + panel * _NODES.size :]
        # Taking out the level first keeps rounding in the change of basis small.
        for node in range(1, _NODES.size):
            for power in range(_NODES.size):
                panels[panel, power] += (at_nodes[node] - at_nodes[0]) * _TO_POWERS[node, power]
        panels[panel, 0] += at_nodes[0]
    for lag in range(1, listed.size):
        if lag < DIRECT_BELOW:
            listed[lag] = values[lag - 1]
        else:
            listed[lag] = interpolate(float(lag), panels, first_octave)
    return panels
