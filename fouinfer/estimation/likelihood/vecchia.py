"""One likelihood across gaps and on irregular times, in O(n) time and memory.

The increments between any times have covariance −½ Δᵢ Δⱼ m(tᵢ − tⱼ), with m the mean squared
displacement. Vecchia's approximation conditions each block of increments on part of the past: the
increments just before it, and ever longer sums of earlier ones, which carry the long memory. A
trace that fits in one block has its exact likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np

from fouinfer.arrays import Floats, Integers, compiled
from fouinfer.errors import ComputationError, InputError
from fouinfer.estimation.likelihood.block_whitening import BEGIN, OWN, SIZE, TRACE, whiten_blocks
from fouinfer.estimation.likelihood.displacement_table import DisplacementTable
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
        self._unseen_before = np.cumsum(~seen) - ~seen
        firsts = np.cumsum([0, *(times.size for times, _, _ in chains)])
        blocks, self._knots = _choose_blocks(
            firsts, conditioning.block, conditioning.near, conditioning.far
        )
        self._blocks = blocks[np.argsort(blocks[:, SIZE], kind="stable")]
        self.method = "exact" if len(blocks) == len(chains) else "vecchia"
        series = increments.series
        self._table = DisplacementTable(self._shortest_step(), series.span, not series.irregular)
        # The change over any interval is a difference of these running sums, one for each row.
        self._paths = np.zeros((len(increments.rows), self._times.size))
        self._paths[:, 1:][:, seen[:-1]] = increments.rows
        np.cumsum(self._paths, axis=1, out=self._paths)

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        white, log_determinants = (
            np.empty_like(self.increments.rows),
            np.zeros(self.increments.counts.size),
        )
        signal = Model(model.process, replace(model.observation, noise_variance=0.0))
        own, walk = model.observation.noise_parts
        errors = self._error_variances * error_weight
        if self.increments.series.from_increments:
            noise = np.full(errors.size, own), errors + walk * self._times
        else:
            noise = errors + own, 0 * errors
        whiten_blocks(
            self._blocks,
            self._knots,
            self._times,
            self._unseen_before,
            self._paths,
            *self._table.fill(signal),
            self._table.first_octave,
            *noise,
            white,
            log_determinants,
        )
        if not np.isfinite(log_determinants.sum()):
            raise ComputationError(SINGULAR)
        return white, log_determinants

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
def _choose_blocks(firsts: Integers, block: int, near: int, far: int) -> tuple[Integers, Integers]:
    """The table of blocks, and all their knots, ascending within each block.

    Chain j has the knots `firsts[j]` to `firsts[j + 1]` − 1.
    """
    size, most = block + near + far, firsts[-1] // block + firsts.size
    knots = np.empty(firsts[-1] + most * (near + far + 1), np.int64)
    blocks, count, filled = np.empty((most, 4), np.int64), 0, 0
    for chain in range(firsts.size - 1):
        first, last = firsts[chain], firsts[chain + 1] - 1
        start = first
        while start < last:
            stop = min(start + (size if start == first else block), last)
            recent, begin = max(start - near, first), filled
            if start > first:
                knot = first - 1
                for rank in range(far, 0, -1):  # geometric in the distance back to the first knot
                    back = near * ((start - first) / near) ** (rank / far)
                    knot = min(max(start - int(back + 0.5), knot + 1), recent - rank)
                    knots[filled], filled = knot, filled + 1
            for knot in range(recent, stop + 1):
                knots[filled], filled = knot, filled + 1
            blocks[count, BEGIN], blocks[count, SIZE] = begin, filled - begin - 1
            blocks[count, OWN], blocks[count, TRACE] = stop - start, chain
            count, start = count + 1, stop
    return blocks[:count], knots[:filled]
