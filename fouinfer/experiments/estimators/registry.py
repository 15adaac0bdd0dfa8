"""The estimators that a config may name."""

from collections.abc import Callable
from typing import Annotated, Any, TypeVar

from fouinfer.experiments.cell import Axis
from fouinfer.experiments.functions import Function
from fouinfer.experiments.study import Estimator
from fouinfer.messages import checks

Defined = TypeVar("Defined", bound=Callable[..., Any])
Delta = Annotated[float | None, Axis(checks.positive)]
Average = Annotated[bool, Axis(checks.switch, False)]

# Functions may share a name if they estimate different targets.
ESTIMATORS: list[Estimator] = []


def estimator(name: str, *targets: str, **options: Any) -> Callable[[Defined], Defined]:
    """It is called as a user's is, but may take the whole `record` in place of x and dt."""

    def register(function: Defined) -> Defined:
        ESTIMATORS.append(Estimator(Function.ours(name, function), targets, **options))
        return function

    return register
