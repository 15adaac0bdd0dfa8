"""A new process is one class: it is then simulated, fitted, printed and swept."""

import math
from dataclasses import dataclass

import pytest
from support import path

import fouinfer
from fouinfer.models import FBM, PROCESSES, Kinetic, Parameter, Process


@pytest.fixture(autouse=True)
def _registry():
    built_in = dict(PROCESSES)
    yield
    PROCESSES.clear()
    PROCESSES.update(built_in)


@pytest.fixture
def _mixed():
    @dataclass(frozen=True)
    class Mixed(Process):
        """fBM plus a Brownian motion, which spread equally far in the time `crossover`."""

        crossover: float

        name = "mixed"
        parameters = (Parameter("crossover", "c", "crossover"),)

        def mean_squared_displacement(self, lags):
            return lags ** (2 * self.hurst) + self.crossover ** (2 * self.hurst - 1) * lags

        def shape(self, omega):
            constant = math.gamma(2 * self.hurst + 1) * math.sin(math.pi * self.hurst)
            brownian = self.crossover ** (2 * self.hurst - 1) / constant * omega**-2
            return FBM(self.hurst).shape(omega) + brownian


@pytest.mark.usefixtures("_mixed")
def test_a_process_with_a_parameter_of_its_own(cli):
    design = {"hurst": 0.15, "crossover": 0.5, "dt": 0.1, "seed": 1}
    x = fouinfer.simulate("mixed", **design, horizon=3000, output="a.npz").x[0]
    (found,) = cli("fit a.npz --model mixed --no-noise --json").records
    assert found["crossover_low"] < 0.5 < found["crossover_high"] < 1.5
    assert found["hurst_low"] < 0.15 < found["hurst_high"]
    in_steps = fouinfer.fit(x, model="mixed", noise=False).to_dict()
    assert in_steps["crossover"] == pytest.approx(10 * found["crossover"])
    assert f"{found['crossover']:.4g}" in cli("fit a.npz --model mixed --no-noise --plot a.png").out
    config = design | {"experiment": "fit", "process": "mixed", "crossover": [2, 0.5], "n": 500}
    summary = fouinfer.sweep(config | {"paths": 2}, jobs=1)
    assert (list(summary.crossover), list(summary.status)) == ([2, 0.5], ["ok", "ok"])
    assert summary.hurst_bound[0] < summary.hurst_bound[1]
    with pytest.raises(fouinfer.InputError, match="no euler scheme"):
        fouinfer.simulate("mixed", **design, scheme="euler")


def test_a_parameter_with_a_hidden_unit_is_fitted_at_unit_steps_and_refused_at_others():
    @dataclass(frozen=True)
    class Weighted(FBM):
        weight: float

        name, in_auto = "weighted", False
        parameters = (Parameter("weight", "w"),)
        increment_autocovariance = Process.increment_autocovariance

        def mean_squared_displacement(self, lags):
            return lags ** (2 * self.hurst) + self.weight * lags

    x = path(200, "weighted", weight=1)
    assert fouinfer.fit(x, model="weighted", noise=False, hurst=0.3).to_dict()["weight_low"] < 1
    with pytest.raises(fouinfer.InputError, match="changes with the unit of time"):
        fouinfer.fit(x, dt=0.1, model="weighted")
    with pytest.raises(fouinfer.InputError, match="changes with the unit of time"):
        fouinfer.simulate("weighted", hurst=0.3, weight=1, dt=0.1)


def test_a_subclass_never_replaces_a_built_in_process():
    type("Variant", (Kinetic,), {})
    with pytest.raises(fouinfer.InputError, match="belongs to Kinetic"):
        type("Variant", (Kinetic,), {"name": "kinetic"})
    assert PROCESSES["kinetic"] is Kinetic
