"""A classical estimator on a real record, with the same checks as the paper's."""

from fouinfer.estimation import sampling
from fouinfer.estimation.classical.methods import Classical, with_interval
from fouinfer.estimation.paper.pilot import run_pilot
from fouinfer.estimation.paper.subsampled import (
    SMOOTH_WITHIN,
    Subsampling,
    on_own_grid,
    outside_finding,
    record_findings,
)
from fouinfer.estimation.results import HurstEstimate
from fouinfer.messages.findings import as_fields, finding
from fouinfer.records.series import Series

# A slope over less than this range of windows gives H a spread of about 0.1 or more, and these
# methods have no interval to show it.
LEAST_WINDOW_RATIO = 4


def estimate_classically(series: Series, request: Subsampling, method: Classical) -> HurstEstimate:
    """At the data's own step, unless a δ is asked for. The pilot only warns of a fast scale."""
    series = on_own_grid(series)
    stride, z = request.stride(series, 1) or 1, sampling.normal_quantile(request.level)
    found = method.run(series, stride, request.average)
    hurst, se, low, high = with_interval(found, z)
    epsilon = run_pilot(series, None, request.epsilon, thorough=False).epsilon
    delta = stride * series.dt
    findings = record_findings(series)
    if not 0 < hurst < 1:
        findings.append(outside_finding(hurst, se or 0, series))
    if found.windows is not None and found.windows[-1] < LEAST_WINDOW_RATIO * found.windows[0]:
        shortest, longest = found.windows[[0, -1]].tolist()
        findings.append(finding("narrow_windows", shortest=shortest, longest=longest))
    if epsilon and delta < SMOOTH_WITHIN * epsilon:
        findings.append(finding("smooth_regime.classical", delta=delta, epsilon=epsilon))
    no_interval = f"{method.name} has no formula for its error. For an interval, use fit."
    return HurstEstimate(
        **sampling.sampling_fields(series, stride, 1, request.level, request.average),
        **as_fields(findings),
        notes=() if se else (no_interval,),
        method=method.name,
        settings=tuple(method.settings.items()),
        hurst=hurst,
        hurst_se=se,
        hurst_low=low,
        hurst_high=high,
        epsilon=epsilon,
        bias=None,
    )
