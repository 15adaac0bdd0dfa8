"""What stands behind a result's `plot`, `msd` and `residuals`."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING

from fouinfer.estimation.fitted_model import FittedModel
from fouinfer.estimation.results import Fit
from fouinfer.messages.errors import EstimateWarning
from fouinfer.records.resampling import head
from fouinfer.runtime.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

MOST_KEPT = 2**18


class FitInspection:
    """It has a copy of the record, which the user may go on to change; of a huge one, the start."""

    def __init__(self, fitted: FittedModel) -> None:
        self._is_whole = fitted.series.points <= MOST_KEPT
        series = fitted.series if self._is_whole else head(fitted.series, MOST_KEPT)
        traces = tuple(trace.copied() for trace in series.traces)
        self._fitted = replace(fitted, series=replace(series, traces=traces))

    def figure(self, result: Fit) -> "Figure":
        from fouinfer.plots.fit import fit_figure

        return fit_figure(result, self._kept())

    def displacements(self) -> "pd.DataFrame":
        import pandas as pd

        columns = self._kept().displacements()
        return pd.DataFrame(dict(zip(("lag", "data", "model"), columns, strict=True)))

    def residuals(self) -> Floats:
        return self._kept().residuals()

    def _kept(self) -> FittedModel:
        if not self._is_whole:
            kept = f"A result keeps only the first {self._fitted.series.points:,} points of a huge"
            warnings.warn(
                f"{kept} record. To draw them all, pass plot= to fit.", EstimateWarning, 4
            )
        return self._fitted
