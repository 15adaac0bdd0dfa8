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


def estimator(
    name: str, *targets: str, meaning: str = "", **options: Any
) -> Callable[[Defined], Defined]:
    """It is called as a user's is, but may take the whole `record` in place of x and dt.

    Its docstring explains it in the report, unless it serves several names that each have a
    `meaning`.
    """

    def register(function: Defined) -> Defined:
        ESTIMATORS.append(Estimator(Function.ours(name, function, meaning), targets, **options))
        return function

    return register
