"""A new process is one class: it is then simulated, fitted, printed and swept."""

import math
from dataclasses import dataclass

import pytest

import fouinfer
from fouinfer.models import FBM, PROCESSES, Parameter, Process


@pytest.fixture
def _mixed():
    @dataclass(frozen=True)
    class Mixed(Process):
        """fBM plus `weight` times a Brownian motion, at unit steps."""

        weight: float

        name = "mixed"
        parameters = (Parameter("weight", "w", bounds=(0.0, 10.0), starts=(0.5, 3.0)),)

        def mean_squared_displacement(self, lags):
            return lags ** (2 * self.hurst) + self.weight * lags

        def shape(self, omega):
            return FBM(self.hurst).shape(omega) + self.weight / self.constant * omega**-2

        @property
        def constant(self):
            return math.gamma(2 * self.hurst + 1) * math.sin(math.pi * self.hurst)

    yield
    del PROCESSES["mixed"]


@pytest.mark.usefixtures("_mixed")
def test_a_process_with_a_parameter_of_its_own(cli):
    fouinfer.simulate("mixed", hurst=0.15, weight=0.3, dt=1, horizon=30_000, seed=1, output="a.npz")
    (found,) = cli("fit a.npz --model mixed --no-noise --json").records
    assert found["weight_low"] < 0.3 < found["weight_high"] < 0.45
    assert found["hurst_low"] < 0.15 < found["hurst_high"]
    assert f"{found['weight']:.4g}" in cli("fit a.npz --model mixed --no-noise --plot a.png").out
    config = {
        "experiment": "fit",
        "process": "mixed",
        "hurst": 0.15,
        "weight": [0.1, 0.3],
        "n": 500,
    }
    summary = fouinfer.sweep(config | {"dt": 1, "paths": 2, "seed": 1}, jobs=1)
    assert (list(summary.weight), list(summary.status)) == ([0.1, 0.3], ["ok", "ok"])
    assert summary.hurst_bound[0] < summary.hurst_bound[1]
    with pytest.raises(fouinfer.InputError, match="no euler scheme"):
        fouinfer.simulate("mixed", hurst=0.15, weight=0.3, scheme="euler")
