"""A model whose parameters are still to be fitted."""

from dataclasses import dataclass

from fouinfer.estimation.summary import model_label
from fouinfer.models import Process


@dataclass(frozen=True)
class Candidate:
    """`hurst` and `exposure` are fitted if None.

    The exposure is a share of the longest possible.
    """

    kind: type[Process]
    noisy: bool = False
    hurst: float | None = None
    exposure: float | None = 0.0

    @property
    def label(self) -> str:
        return model_label(self.kind.name, self.noisy, self.exposure_label)

    @property
    def exposure_label(self) -> str:
        return {0.0: "", 1.0: "full", None: "fitted"}.get(self.exposure, "given")

    @property
    def parameters(self) -> int:
        """σ², a drift or a mean, and whichever others are free."""
        free = self.hurst is None, self.noisy, self.exposure is None
        return 2 + len(self.kind.parameters) + sum(free)


def roles(kind: type[Process]) -> dict[str, str]:
    """Its parameters' names, by what they do: fOU's ε and confined's τ are both "slow"."""
    scales = [each.time_scale for each in kind.parameters]
    return {
        each.time_scale if each.time_scale and scales.count(each.time_scale) == 1 else each.name: (
            each.name
        )
        for each in kind.parameters
    }
