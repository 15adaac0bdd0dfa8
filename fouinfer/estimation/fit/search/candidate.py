"""A model whose parameters are still to be fitted, and the order in which models are tried."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from fouinfer.estimation import policy
from fouinfer.estimation.summary import model_label
from fouinfer.models import Process


@dataclass(frozen=True)
class Candidate:
    """A process, and what the instrument may have done to it.

    `hurst` and `exposure` are fitted if None. The exposure is a share of `full_exposure`, which is
    in steps. If tracks differ in σ², `spread` is a first guess at the deviation of log σ². With
    `drift_if_clear`, a stationary process keeps the mean's drift only if the record clearly has it.
    A `fast_scale` holds ε, and a `longest_fast_scale` bounds it, both in steps. If it
    `has_prior`, what is maximised is the likelihood times the prior of H. One that `is_still`
    stands for an object that does not move, and never keeps a drift.
    """

    kind: type[Process]
    noisy: bool = False
    hurst: float | None = None
    exposure: float | None = 0.0
    full_exposure: float = 1.0
    spread: float = 0.0
    drift_if_clear: bool = False
    fast_scale: float | None = None
    longest_fast_scale: float | None = None
    has_prior: bool = False
    is_still: bool = False

    @property
    def label(self) -> str:
        return model_label(self.kind.name, self.noisy, self.exposure_label)

    @property
    def exposure_label(self) -> str:
        return {0.0: "", 1.0: "full", None: "fitted"}.get(self.exposure, "given")

    @property
    def parameters(self) -> int:
        """How many shape its spectrum: the free ones, but for σ² and the mean."""
        own = len(self.kind.parameters) - (self.fast_scale is not None)
        return own + (self.hurst is None) + self.noisy + (self.exposure is None)


def log_prior(hurst: float) -> float:
    """Of Beta(a, a), relative to its value at ½."""
    return (policy.HURST_PRIOR - 1) * math.log(4 * hurst * (1 - hurst))


@cache
def roles(kind: type[Process]) -> dict[str, str]:
    """Its parameters' names, by what they do: fOU's ε and confined's τ are both "slow"."""
    scales = [each.time_scale for each in kind.parameters]
    return {
        scale if scale and scales.count(scale) == 1 else each.name: each.name
        for scale, each in zip(scales, kind.parameters, strict=True)
    }


def simplest(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those to try first. Of several processes, each starts with what most often spoils it.

    Noise and a full exposure can cancel in a plain path, so that neither helps alone. Anything
    else is reached by steps, each of which improves the fit.
    """
    first = candidates[0]
    are_several = len({each.kind for each in candidates}) > 1

    def is_simple(each: Candidate) -> bool:
        if not (are_several and each.kind.parameters):
            return each.exposure is not None or first.exposure is None
        is_seen_plainly = each.exposure == first.exposure
        is_seen_plainly |= each.exposure == 1 and not each.kind.stationary
        return len(each.kind.parameters) == 1 and each.noisy == first.noisy and is_seen_plainly

    return list(filter(is_simple, candidates))


def are_neighbours(one: Candidate, other: Candidate) -> bool:
    """Whether they differ in one thing. Trading a fast scale for an exposure counts as one."""
    changed = roles(one.kind).keys() ^ roles(other.kind).keys()
    smoother = one if "fast" in roles(one.kind) else other
    is_trade = changed == {"fast"} and smoother.exposure != 1 and smoother.exposure is not None
    moved = one.exposure != other.exposure and not is_trade
    return len(changed) + (one.noisy != other.noisy) + moved == 1
