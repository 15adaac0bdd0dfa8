"""A full description of a family of paths, and the steps from its noise to a path."""

import math
from dataclasses import dataclass

import numpy as np

from fouinfer.arrays import Floats, compiled, dot
from fouinfer.models import FBM, MODELS, Model
from fouinfer.simulation import euler
from fouinfer.simulation.stationary import StationarySampler
from fouinfer.simulation.streams import Streams

PROCESSES = (*MODELS, "fgn")
SCHEMES = ("exact", "euler")
BYTES_PER_STEP = 130


def model_class(process: str) -> type[Model]:
    return FBM if process == "fgn" else MODELS[process]


@dataclass(frozen=True)
class Source:
    """The stationary sequence behind a path. Recipes with equal sources share their noise."""

    model: Model
    length: int
    streams: Streams

    def sampler(self, scale: float = 1.0) -> StationarySampler:
        return StationarySampler(self.model, self.length, self.streams, scale)


@dataclass(frozen=True)
class Recipe:
    process: str
    scheme: str
    hurst: float
    epsilon: float
    sigma: float
    noise: float
    dt: float
    steps: int
    seed: int

    @property
    def model(self) -> Model:
        kind = model_class(self.process)
        return kind(self.hurst, self.epsilon / self.dt if kind.has_epsilon else 0.0)

    @property
    def uses_euler(self) -> bool:
        return self.scheme == "euler" and self.model.has_epsilon

    @property
    def scale(self) -> float:
        return self.sigma * math.pow(self.dt, self.hurst)

    @property
    def times(self) -> Floats:
        """The grid 0, dt, …; a value of fGn belongs to the end of its step."""
        times = np.arange(self.process == "fgn", self.steps + 1, dtype=float)
        times *= self.dt
        return times

    @property
    def source(self) -> Source:
        model, length = self.model, self.steps + self.model.stationary
        if self.uses_euler:
            model, length = FBM(self.hurst), self.steps + euler.history_length(self.steps)
        streams = Streams(self.seed).child(model.name, model.hurst, model.epsilon, length)
        return Source(model, length, streams)

    def path(self, sample: Floats, index: int) -> Floats:
        """The observed path, from sample number `index` of the source."""
        if self.uses_euler and not self.model.stationary:
            noise, phi, start = self._euler_terms(sample, index)
            path = euler.integrate(noise, phi, start, self.scale / self.model.epsilon)
        elif self.uses_euler:
            path = self.scale * euler.relax(*self._euler_terms(sample, index))
        elif self.model.stationary or self.process == "fgn":
            path = self.scale * sample
        else:
            path = _accumulate(sample, self.scale)
        if self.noise:
            errors = self.source.streams.child("measurement").generator(index)
            path += self.noise * errors.standard_normal(path.size)
        return path

    def drivers(self, sample: Floats, index: int) -> tuple[Floats, Floats]:
        """The paper's Y and B^H behind an Euler path, with σ₁ = 1 and σ₂ = σ."""
        noise, phi, start = self._euler_terms(sample, index)
        fast = euler.relax(noise, phi, start) * (self.scale / self.epsilon**self.hurst)
        return fast, _accumulate(noise, self.dt**self.hurst)

    def _euler_terms(self, sample: Floats, index: int) -> tuple[Floats, float, float]:
        """The noise from time 0 on, φ, and a stationary U at time 0."""
        ratio, history = self.model.epsilon, euler.history_length(self.steps)
        phi, start = 1 - 1 / ratio, 0.0
        if law := euler.stationary_start(self.hurst, ratio, self.steps):
            normal = self.source.streams.child("start").generator(index).standard_normal()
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
