"""The accuracy of `estimate_drift`: the process and the estimator of drift.yaml.

The paths come from the tests' own integrator, and H, σ², ε and the noise are all unknown.
"""

import warnings

import fouinfer
from tests.slow_equation import slow_paths

TEST_LEVEL = 0.05


def slow_equation(rng, t, *, hurst, epsilon, drift_1, drift_3):
    grid = {"n": t.size - 1, "dt": t[1], "seed": rng, "fine": 20}
    (x,) = slow_paths(1, hurst, epsilon, (0, drift_1, 0, drift_3), **grid)
    return x, {"linear_rejected": drift_3 != 0}


def likelihood(x, dt):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fouinfer.FouinferWarning)
        found = fouinfer.estimate_drift(x, dt=dt).to_dict()
    coefficients = {
        name: (found[name], found[f"{name}_low"], found[f"{name}_high"])
        for name in ("drift_1", "drift_3")
    }
    return coefficients | {"linear_rejected": float(found["linear_pvalue"] < TEST_LEVEL)}
