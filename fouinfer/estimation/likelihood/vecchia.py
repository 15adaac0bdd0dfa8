"""One likelihood across gaps and on irregular times, in O(n) time and memory.

The increments between any times have covariance −½ Δᵢ Δⱼ m(tᵢ − tⱼ), with m the mean squared
displacement. Vecchia's approximation conditions each block of increments on part of the past: the
increments just before it, and ever longer sums of earlier ones, which carry the long memory. A
trace that fits in one block has its exact likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, Integers, compiled, compiled_sum
from fouinfer.errors import ComputationError, InputError
from fouinfer.estimation.likelihood.displacement_table import DisplacementTable, interpolate
from fouinfer.estimation.likelihood.increments import Increments
from fouinfer.estimation.likelihood.interface import TimeDomainLikelihood
from fouinfer.models import Model
from fouinfer.toeplitz.levinson import SINGULAR
from fouinfer.wording import flag

# A step below this share of the time around it leaves too few digits in its covariances.
FINEST_STEP = 1e-9


@dataclass(frozen=True)
class Conditioning:
    """`block` increments are conditioned on the `near` ones before them, and on `far` sums."""

    block: int
    near: int
    far: int

    @property
    def size(self) -> int:
        return self.block + self.near + self.far


# For a scout, which only has to find the right neighbourhood.
NARROW = Conditioning(8, 4, 5)
USUAL = Conditioning(24, 12, 12)
# Where the record is nearly white, any one point says little, so many more are needed.
WIDE = Conditioning(96, 96, 64)


class VecchiaLikelihood(TimeDomainLikelihood):
    """The traces are chains of knots, laid end to end, and link k joins knots k and k + 1.

    A link is `seen` if it is an increment of the record. The others join two traces, or span a
    missing value of a record of increments.
    """

    def __init__(self, increments: Increments, conditioning: Conditioning = USUAL) -> None:
        super().__init__(increments)
        chains = [_chain(increments, number) for number in range(len(increments.traces))]
        self._times, seen, self._error_variances = map(np.concatenate, zip(*chains, strict=True))
        self._seen = np.flatnonzero(seen)
        self._unseen_before = np.cumsum(~seen) - ~seen
        firsts = np.cumsum([0, *(times.size for times, _, _ in chains)])
        self._blocks = _choose_blocks(
            firsts, conditioning.block, conditioning.near, conditioning.far
        )
        self._size = min(conditioning.size, int(np.diff(firsts).max()) - 1)
        self.method = "exact" if len(self._blocks[2]) == len(chains) else "vecchia"
        series = increments.series
        self._table = DisplacementTable(self._shortest_step(), series.span, not series.irregular)
        # The change over any interval is a difference of these running sums, one for each row.
        self._paths = np.zeros((len(increments.rows), self._times.size))
        self._paths[:, self._seen + 1] = increments.rows
        np.cumsum(self._paths, axis=1, out=self._paths)

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        white, variances = np.empty_like(self.increments.rows), np.empty(self._seen.size)
        signal = Model(model.process, replace(model.observation, noise_variance=0.0))
        _whiten_blocks(
            *self._blocks,
            self._times,
            self._unseen_before,
            self._error_variances * error_weight,
            self.increments.series.from_increments,
            *model.observation.noise_parts,
            *self._table.fill(signal),
            self._table.first_octave,
            self._paths,
            self._size,
            white,
            variances,
        )
        if not variances.min() > 0:
            raise ComputationError(SINGULAR)
        return white, np.add.reduceat(np.log(variances), self.increments.starts[:-1])

    def _shortest_step(self) -> float:
        durations, series = self.increments.durations, self.increments.series
        shortest = int(durations.argmin())
        if durations[shortest] < max(FINEST_STEP, 64 * np.spacing(np.abs(self._times).max())):
            time = series.time_of(*self.increments.end_point(shortest))
            raise InputError(
                f"Two times at {time} are only {durations[shortest] * series.dt:.3g} apart, beside "
                f"a usual step of {series.dt:.3g}: too close for double precision. Remove one of "
                f"them, or thin the record with {flag.delta}."
            )
        return float(durations[shortest])


def _chain(increments: Increments, number: int) -> tuple[Floats, np.ndarray, Floats]:
    """For each knot of a trace: its time, whether the link after it is seen, and its error.

    That is the variance of the knot's own error; for increments, of all errors up to the knot.
    """
    trace = increments.traces[number]
    times = trace.positions
    errors = np.zeros(times.size) if trace.errors is None else (trace.errors / increments.unit) ** 2
    if not increments.series.from_increments:
        return times, np.arange(times.size) < times.size - 1, errors
    knots = np.union1d(times - 1, times)
    ends = np.searchsorted(knots, times)
    seen, summed = np.zeros(knots.size, dtype=bool), np.zeros(knots.size)
    seen[ends - 1], summed[ends] = True, errors
    return knots, seen, np.cumsum(summed)


@compiled
def _choose_blocks(
    firsts: Integers, block: int, near: int, far: int
) -> tuple[Integers, Integers, Integers]:
    """All blocks' knots, ascending within each; where each block's begin; and its own links.

    Chain j has the knots `firsts[j]` to `firsts[j + 1]` − 1. A block's own links are its last.
    """
    size, most = block + near + far, firsts[-1] // block + firsts.size
    knots = np.empty(firsts[-1] + most * (near + far + 1), np.int64)
    begins, own, count, filled = np.zeros(most + 1, np.int64), np.zeros(most, np.int64), 0, 0
    for chain in range(firsts.size - 1):
        first, last = firsts[chain], firsts[chain + 1] - 1
        start = first
        while start < last:
            stop = min(start + (size if start == first else block), last)
            recent = max(start - near, first)
            if start > first:
                knot = first - 1
                for rank in range(far, 0, -1):  # geometric in the distance back to the first knot
                    back = near * ((start - first) / near) ** (rank / far)
                    knot = min(max(start - int(back + 0.5), knot + 1), recent - rank)
                    knots[filled], filled = knot, filled + 1
            for knot in range(recent, stop + 1):
                knots[filled], filled = knot, filled + 1
            own[count], begins[count + 1] = stop - start, filled
            count, start = count + 1, stop
    return knots[:filled], begins[: count + 1], own[:count]


@compiled_sum
def _whiten_blocks(
    knots: Integers,
    begins: Integers,
    own: Integers,
    times: Floats,
    unseen_before: Integers,
    errors: Floats,
    errors_add_up: bool,
    white_noise: float,
    walking_noise: float,
    listed: Floats,
    panels: Floats,
    first_octave: int,
    paths: Floats,
    largest: int,
    white: Floats,
    variances: Floats,
) -> None:
    """Fill `white` (paths × seen links) and `variances`, the links' conditional ones.

    In a block, interval i runs from its knot i to its knot i + 1. `system` holds their covariances
    in its upper triangle, followed by a column for each path's changes over them. An interval that
    spans an unseen link gets the identity's row, and so tells nothing.
    """
    displacement = np.zeros((largest + 1, largest + 1))
    system = np.zeros((largest, largest + len(paths)))
    pivots, row = np.empty(largest), np.empty(largest + len(paths))
    at, error, filled = np.empty(largest + 1), np.empty(largest + 1), 0
    for block in range(own.size):
        mine = knots[begins[block] : begins[block + 1]]
        size = mine.size - 1
        for a in range(size + 1):
            at[a], error[a] = times[mine[a]], errors[mine[a]]
        for a in range(size):
            from_a = 2 * white_noise + (-error[a] if errors_add_up else error[a])
            for b in range(np.uint64(a + 1), np.uint64(size + 1)):
                lag = at[b] - at[a]
                if lag < listed.size:
                    value = listed[np.uint64(np.int64(lag))]
                else:
                    value = interpolate(lag, panels, first_octave)
                displacement[a, b] = value + walking_noise * lag + error[b] + from_a
        for i in range(size):
            system[i, i] = displacement[i, i + 1]
            for j in range(np.uint64(i + 1), np.uint64(size)):
                after = j + np.uint64(1)
                ahead = displacement[i, after] - displacement[i + 1, after]
                system[i, j] = (ahead - (displacement[i, j] - displacement[i + 1, j])) / 2
            for k in range(len(paths)):
                system[i, size + k] = paths[k, mine[i + 1]] - paths[k, mine[i]]
        for i in range(size):
            if unseen_before[mine[i + 1]] > unseen_before[mine[i]]:
                for j in range(i):
                    system[j, i] = 0.0
                for j in range(i, size + len(paths)):
                    system[i, j] = 1.0 if j == i else 0.0
        _factorise(system, size, size + len(paths), pivots, row)
        for i in range(size - own[block], size):
            if unseen_before[mine[i + 1]] == unseen_before[mine[i]]:
                variances[filled] = pivots[i]
                for k in range(len(paths)):
                    white[k, filled] = system[i, size + k]
                filled += 1


@compiled_sum
def _factorise(system: Floats, size: int, width: int, pivots: Floats, row: Floats) -> None:
    """Cholesky's method by rows, in place: [A | B] becomes [U | U⁻ᵀB], with A = UᵀU.

    Earlier rows are taken four at a time. Unsigned indices spare the check for negative ones,
    which would keep the inner loops from vectorising.
    """
    for i in range(size):
        columns = range(np.uint64(i), np.uint64(width))
        for j in columns:
            row[j] = system[i, j]
        for k in range(0, i - 3, 4):
            a, b, c, d = system[k, i], system[k + 1, i], system[k + 2, i], system[k + 3, i]
            for j in columns:
                first = a * system[k, j] + b * system[k + 1, j]
                row[j] -= first + c * system[k + 2, j] + d * system[k + 3, j]
        for k in range(i - i % 4, i):
            a = system[k, i]
            for j in columns:
                row[j] -= a * system[k, j]
        pivots[i] = row[i]
        scale = 1 / np.sqrt(row[i])
        for j in columns:
            system[i, j] = row[j] * scale
