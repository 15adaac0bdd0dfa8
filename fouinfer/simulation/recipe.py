"""A full description of a family of paths, and the steps from a stationary sample to a path."""

import math
from dataclasses import dataclass, replace

import numpy as np

from fouinfer.messages.errors import InputError
from fouinfer.models import FBM, FOU, PROCESSES, Confined, Kinetic, Model, Observation, Process
from fouinfer.runtime.arrays import Floats, compiled, dot
from fouinfer.simulation import euler
from fouinfer.simulation.drift import REFINEMENT, integrate
from fouinfer.simulation.drift import step_warning as heun_warning
from fouinfer.simulation.stationary import StationarySampler
from fouinfer.simulation.streams import Streams

SCHEMES = ("exact", "euler")
EULER_PROCESSES = (Kinetic, FOU, Confined)
BYTES_PER_STEP = 130


def process_class(name: str) -> type[Process]:
    """Released seeds draw fGn as the increments of fBM."""
    return FBM if name == "fgn" else PROCESSES[name]


def require_ordered_scales(process: Process) -> None:
    values = process.values
    for each in process.parameters:
        if each.above and values[each.name] < values[each.above]:
            raise InputError(
                f"{each.name} = {values[each.name]:g} is below {each.above} = "
                f"{values[each.above]:g}. Give a larger {each.name}."
            )


@dataclass(frozen=True)
class Driver:
    """The stationary sequence behind a path. Recipes with equal drivers share their samples."""

    model: Model
    length: int
    streams: Streams

    def sampler(self, scale: float = 1.0) -> StationarySampler:
        return StationarySampler(self.model, self.length, self.streams, scale)


@dataclass(frozen=True)
class Recipe:
    """Times are in the user's unit. With `as_increments` the path's increments are the values.

    `drift` has the coefficients of b(z), lowest first, and the path begins at `start`.
    `streams` replace those that follow from the seed and the model, so that models can share them.
    """

    process: Process
    scheme: str
    sigma: float
    noise: float
    dt: float
    steps: int
    seed: int
    exposure: float = 0.0
    as_increments: bool = False
    drift: tuple[float, ...] = ()
    start: float = 0.0
    streams: Streams | None = None

    def __post_init__(self) -> None:
        if self.exposure > self.dt * (1 + 1e-9):
            raise InputError(
                f"exposure = {self.exposure:g} exceeds the step {self.dt:g}. Give at most that, "
                "or `full`."
            )
        require_ordered_scales(self.process)
        if (any(self.drift) or self.start) and (self.process.stationary or self.as_increments):
            raise InputError(
                f"{'fgn' if self.as_increments else self.process.name} is stationary, so it has no "
                "drift and no start. Use the process fbm or kinetic."
            )
        if self.has_feedback and (self.uses_euler or self.exposure):
            lacking = "an exposure" if self.exposure else "the euler scheme"
            raise InputError(f"A drift that depends on the value cannot take {lacking}. Drop that.")
        if self.uses_euler:
            if type(self.process) not in EULER_PROCESSES or self.exposure:
                lacking = "An exposure" if self.exposure else f"The process {self.process.name}"
                raise InputError(f"{lacking} has no euler scheme. Use the exact scheme.")
            for name, time in self.process.values.items():
                euler.check_step(self.dt, time, name)

    @property
    def model(self) -> Model:
        """At unit steps, and without the measurement noise."""
        exposure = min(self.exposure / self.dt, 1.0)
        return Model(self.process.at_step(self.dt), Observation(exposure=exposure))

    @property
    def uses_euler(self) -> bool:
        """Euler's steps of fBM are exact."""
        return self.scheme == "euler" and not isinstance(self.process, FBM)

    @property
    def has_feedback(self) -> bool:
        """Whether the drift depends on the value, so that an equation has to be solved."""
        return any(self.drift[1:])

    @property
    def _fine(self) -> "Recipe":
        """Of the noise that drives that equation."""
        return replace(self, drift=(), dt=self.dt / REFINEMENT, steps=self.steps * REFINEMENT)

    @property
    def step_warning(self) -> str | None:
        if self.has_feedback:
            horizon = self.steps * self.dt
            return heun_warning(self.process, self.sigma, self.drift, self.dt, horizon)
        if not self.uses_euler:
            return None
        return euler.step_warning(self.dt, self.process.values["epsilon"])

    @property
    def scale(self) -> float:
        return self.sigma * math.pow(self.dt, self.process.hurst)

    @property
    def times(self) -> Floats:
        """The grid 0, dt, …; an increment belongs to the end of its step."""
        times = np.arange(1 if self.as_increments else 0, self.steps + 1, dtype=float)
        times *= self.dt
        return times

    @property
    def driver(self) -> Driver:
        if self.has_feedback:
            return self._fine.driver
        model, length = self.model, self.steps + self.process.stationary
        if self.uses_euler:
            model, length = Model(FBM(self.process.hurst)), self.steps + self._history
        # Released seeds rest on this label: a lone 0 without parameters, no exposure if it is 0.
        process, exposure = model.process, model.observation.exposure
        label = [process.hurst, *map(float, process.values.values() or [0]), length]
        if exposure:
            label.append(exposure)
        return Driver(model, length, self.streams or Streams(self.seed).child(process.name, *label))

    @property
    def has_known_covariance(self) -> bool:
        """Whether `increment_autocovariance` holds for its paths."""
        if self.as_increments or self.process.is_discrete or self.has_feedback or self.noise:
            return False
        return not self.uses_euler or type(self.process) is Kinetic

    def increment_autocovariance(self, stride: int, count: int) -> Floats:
        """The autocovariance of the increments over `stride` steps, as the scheme draws them.

        It is in units of σ² (stride·dt)^(2H), at the lags 0 to count − 1.
        """
        if not self.uses_euler:
            return self.model.at_step(stride).increment_autocovariance(count)
        hurst, epsilon = self.process.hurst, self.model.process.values["epsilon"]
        # blocks × stride. A pair of steps that are j apart occurs stride − |j| times.
        blocks = euler.kinetic_autocovariance(hurst, epsilon, count * stride).reshape(count, stride)
        beyond, before = blocks @ (stride - np.arange(stride)), blocks @ np.arange(stride)
        sums = beyond + np.append(beyond[0] - stride * blocks[0, 0], before[:-1])
        return np.asarray(sums / math.pow(stride, 2 * hurst))

    def path(self, sample: Floats, index: int) -> Floats:
        """The recorded path, from sample number `index` of the driver."""
        if self.has_feedback:
            path = integrate(self._fine.scale * sample, self.drift, self.start, self.dt, index)
        elif self.uses_euler:
            path = self._euler_path(sample, index)
        elif self.process.stationary or self.as_increments:
            path = self.scale * sample
        else:
            path = _accumulate(sample, self.scale)
        if not self.has_feedback and (any(self.drift) or self.start):
            path += self.start + sum(self.drift) * self.times
        if self.noise:
            errors = self.driver.streams.child("measurement").generator(index)
            path += self.noise * errors.standard_normal(path.size)
        return path

    def coupled(self, sample: Floats, index: int) -> tuple[Floats, Floats]:
        """The paper's Y and B^H behind an Euler path, with σ₁ = 1 and σ₂ = σ."""
        hurst, epsilon = self.process.hurst, self.process.values["epsilon"]
        fgn, phi, start = self._euler_terms(sample, index)
        fast = euler.relax(fgn, phi, start) * (self.scale / epsilon**hurst)
        return fast, _accumulate(fgn, self.dt**hurst)

    @property
    def _history(self) -> int:
        """Steps of fGn before time 0. `confined` starts so early that it forgets its start."""
        if isinstance(self.process, Confined):
            return euler.forgetting_time(self.model.process.values.values())
        return euler.history_length(self.steps)

    def _euler_path(self, sample: Floats, index: int) -> Floats:
        times = self.model.process.values
        if isinstance(self.process, Confined):
            return self.scale * euler.confine(sample, **times)[self._history :]
        fgn, phi, start = self._euler_terms(sample, index)
        if isinstance(self.process, FOU):
            return self.scale * euler.relax(fgn, phi, start)
        return euler.integrate(fgn, phi, start, self.scale / times["epsilon"])

    def _euler_terms(self, sample: Floats, index: int) -> tuple[Floats, float, float]:
        """The fGn from time 0 on, φ, and a stationary U at time 0."""
        epsilon, history = self.model.process.values["epsilon"], self._history
        phi, start = 1 - 1 / epsilon, 0.0
        forgets = isinstance(self.process, Confined)
        if not forgets and (law := euler.stationary_start(self.process.hurst, epsilon, self.steps)):
            normal = self.driver.streams.child("start").generator(index).standard_normal()
            start = dot(law.weights, sample) + law.spread * normal
        return sample[history:], phi, float(euler.relax(sample[:history], phi, start)[-1])


def _accumulate(increments: Floats, scale: float) -> Floats:
    path = np.empty(increments.size + 1)
    _fill_running_sum(increments, scale, path)
    return path


@compiled
def _fill_running_sum(increments: Floats, scale: float, path: Floats) -> None:
    path[0] = position = 0.0
    for k in range(increments.size):
        path[k + 1] = position = position + scale * increments[k]
