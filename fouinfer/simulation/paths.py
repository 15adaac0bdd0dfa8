"""Batches of paths, on all cores."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fouinfer.runtime.arrays import Floats
from fouinfer.runtime.machine import require_memory
from fouinfer.simulation.recipe import BYTES_PER_STEP, Recipe


@dataclass(frozen=True)
class Paths:
    """Times `t` and values `x` (paths × points); `y` and `b` are set for coupled Euler paths."""

    t: Floats
    x: Floats
    seed: int
    y: Floats | None = None
    b: Floats | None = None


def sample_paths(recipe: Recipe, indices: range, coupled: bool, jobs: int) -> Paths:
    """The paths with these indices, counted from 0. They do not depend on `jobs`."""
    count = indices.stop - indices.start
    outputs = 3 if coupled else 1
    jobs = min(jobs, (count + 1) // 2)
    require_memory(
        8 * outputs * count * (recipe.steps + 1) + BYTES_PER_STEP * jobs * recipe.driver.length,
        f"Simulating {count:,} path(s) of {recipe.steps:.4g} steps",
        "Use a larger dt, a shorter horizon or fewer paths.",
    )
    times = recipe.times
    arrays = [np.empty((count, times.size)) for _ in range(outputs)]
    if recipe.as_increments and not recipe.noise:
        recipe.driver.sampler(recipe.scale).fill(arrays[0], indices.start, jobs)
        return Paths(times, arrays[0], recipe.seed)
    sampler = recipe.driver.sampler()

    def fill(share: range) -> None:
        for index, sample in zip(share, sampler.each(share), strict=True):
            row = index - indices.start
            arrays[0][row] = recipe.path(sample, index)
            if coupled:
                arrays[1][row], arrays[2][row] = recipe.coupled(sample, index)

    size = 2 * -(-count // (2 * jobs))
    with ThreadPoolExecutor(jobs) as pool:
        list(pool.map(fill, [indices[start : start + size] for start in range(0, count, size)]))
    return Paths(times, arrays[0], recipe.seed, *arrays[1:])
