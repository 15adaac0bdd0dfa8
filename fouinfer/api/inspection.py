"""What stands behind a result's `plot`, `msd` and `residuals`."""

import warnings
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class FitInspection:
    fitted: FittedModel
    is_whole: bool = True

    def copied(self) -> "FitInspection":
        """For a caller who may go on to change the record. Of a huge one, only the start."""
        is_whole = self.fitted.series.points <= MOST_KEPT
        series = self.fitted.series if is_whole else head(self.fitted.series, MOST_KEPT)
        traces = tuple(trace.copied() for trace in series.traces)
        return FitInspection(replace(self.fitted, series=replace(series, traces=traces)), is_whole)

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
        if not self.is_whole:
            message = (
                f"A result keeps only the first {self.fitted.series.points:,} points of a huge "
                "record. To draw them all, pass plot= to fit."
            )
            warnings.warn(message, EstimateWarning, stacklevel=4)
        return self.fitted
