"""One likelihood across gaps and on irregular times, in O(n) time and memory.

The increments between any times have covariance −½ Δᵢ Δⱼ m(tᵢ − tⱼ), with m the mean squared
displacement. Vecchia's approximation conditions each block of increments on part of the past: the
increments just before it, and ever longer sums of earlier ones, which carry the long memory. A
trace that fits in one block has its exact likelihood.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from functools import lru_cache

import numpy as np

from fouinfer.estimation.likelihood.block_whitening import BEGIN, OWN, SIZE, TRACE, whiten_blocks
from fouinfer.estimation.likelihood.chains import Chains
from fouinfer.estimation.likelihood.displacement_table import fill_table
from fouinfer.estimation.likelihood.interface import Likelihood, TimeDomainLikelihood
from fouinfer.messages.errors import ComputationError
from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats, Integers, compiled
from fouinfer.toeplitz.levinson import SINGULAR


@dataclass(frozen=True)
class Conditioning:
    """`block` increments are conditioned on the `near` ones before them, and on `far` sums."""

    block: int
    near: int
    far: int


# For the rough search, which only has to find the right neighbourhood.
NARROW = Conditioning(8, 4, 5)
USUAL = Conditioning(24, 12, 12)
# Where the record is nearly white, any one point says little, so many more are needed.
WIDE = Conditioning(96, 96, 64)


class VecchiaLikelihood(TimeDomainLikelihood):
    """Several of them may share their `chains`."""

    def __init__(self, chains: Chains, conditioning: Conditioning = USUAL) -> None:
        super().__init__(chains.increments)
        self.chains = chains
        blocks, self._knots = _choose_blocks(chains.firsts, *astuple(conditioning))
        self._blocks = blocks[np.argsort(blocks[:, SIZE], kind="stable")]
        self.method = "exact" if len(blocks) == self.increments.counts.size else "vecchia"

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        return self.whiten_paths(self.chains.paths, model, error_weight)

    def whiten_paths(
        self, paths: Floats, model: Model, error_weight: float = 0.0
    ) -> tuple[Floats, Floats]:
        """As `whiten`, for any paths with a value at each knot of these chains."""
        chains, seen = self.chains, model.observation
        white = np.empty((len(paths), self.increments.size))
        log_determinants = np.zeros(self.increments.counts.size)
        whiten_blocks(
            self._blocks,
            self._knots,
            chains.times,
            chains.unseen_before,
            paths,
            *fill_table(chains.table, model.process, seen.exposure, seen.block),
            chains.table.first_octave,
            *chains.noise(seen, error_weight),
            white,
            log_determinants,
        )
        if not math.isfinite(log_determinants.sum()):
            raise ComputationError(SINGULAR)
        return white, log_determinants


class _AxisOfSeveral(TimeDomainLikelihood):
    """Axes that were seen at the same times differ only in their noise.

    A model with none is factorised once for all: `noiseless` whitens the paths of every axis, of
    which this one has the `rows`.
    """

    def __init__(
        self,
        chains: Chains,
        shared: VecchiaLikelihood,
        noiseless: Callable[[Model], tuple[Floats, Floats]],
        rows: slice,
    ) -> None:
        super().__init__(chains.increments)
        self._paths = chains.paths
        self._shared = shared
        self._noiseless = noiseless
        self._rows, self.method = rows, shared.method

    def whiten(self, model: Model, error_weight: float) -> tuple[Floats, Floats]:
        if model.observation.noise_variance:
            return self._shared.whiten_paths(self._paths, model)
        white, log_determinants = self._noiseless(model)
        return white[self._rows], log_determinants


def of_each_axis(axes: Sequence[Chains], conditioning: Conditioning) -> list[Likelihood]:
    if len(axes) == 1 or not all(each.has_covariance_of(axes[0]) for each in axes[1:]):
        return [VecchiaLikelihood(each, conditioning) for each in axes]
    shared, rows = VecchiaLikelihood(axes[0], conditioning), len(axes[0].paths)

    @lru_cache(maxsize=1)
    def noiseless(model: Model) -> tuple[Floats, Floats]:
        return shared.whiten_paths(np.concatenate([each.paths for each in axes]), model)

    return [
        _AxisOfSeveral(each, shared, noiseless, slice(axis * rows, (axis + 1) * rows))
        for axis, each in enumerate(axes)
    ]


@compiled
def _choose_blocks(firsts: Integers, block: int, near: int, far: int) -> tuple[Integers, Integers]:
    """The table of blocks, and all their knots, ascending within each block.

    Chain j has the knots `firsts[j]` to `firsts[j + 1]` − 1.
    """
    size, most = block + near + far, firsts[-1] // block + firsts.size
    knots = np.empty(firsts[-1] + most * (near + far + 1), np.int64)
    blocks = np.empty((most, 4), np.int64)
    count = 0
    filled = 0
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
