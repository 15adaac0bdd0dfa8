"""The inner loops of Vecchia's likelihood: a small dense Cholesky factor for each block.

A block is a list of knots, and its interval i runs from its knot i to its knot i + 1. Its last
few intervals are its own links, and the others are what those are conditioned on. `LANES` blocks
are worked on at once, so every array here ends in an axis of that length.
"""

import math

import numpy as np

from fouinfer.estimation.likelihood.displacement_table import interpolate
from fouinfer.estimation.likelihood.simd import LANES, inverse_root, load, store
from fouinfer.runtime.arrays import Floats, Integers, compiled_sum

# The columns of a table of blocks: the place of the first knot in the list of all blocks' knots,
# the number of intervals, how many of those are the block's own, and the number of its trace.
BEGIN, SIZE, OWN, TRACE = range(4)


@compiled_sum
def whiten_blocks(
    blocks: Integers,
    knots: Integers,
    times: Floats,
    unseen_before: Integers,
    paths: Floats,
    listed: Floats,
    panels: Floats,
    first_octave: int,
    white_noise: Floats,
    walking_noise: Floats,
    white: Floats,
    log_determinants: Floats,
) -> None:
    """Fill `white`, which is paths × seen links, and add to each trace's log determinant.

    `blocks` ascend in size. `listed`, `panels` and `first_octave` are a `DisplacementTable`'s.
    The two noises are those of `Chains.noise`, and the other arrays its attributes.

    `system` holds the covariances of the intervals in its lower triangle, and under that a row for
    each path's changes over them. A block that is smaller than its group repeats its last knot.
    That gives NaN in its further columns, which nothing reads.
    """
    largest, rows = blocks[-1, SIZE], len(paths)
    system = np.zeros((largest + rows + 3, largest, LANES))
    displacements = np.zeros((2, largest + 1, LANES))
    mine, at = np.empty((largest + 1, LANES), np.int64), np.empty((largest + 1, LANES))
    for first in range(0, len(blocks), LANES):
        last = min(first + LANES, len(blocks)) - 1
        size = blocks[last, SIZE]
        for lane in range(LANES):
            block = min(first + lane, last)
            for a in range(size + 1):
                knot = knots[blocks[block, BEGIN] + min(a, blocks[block, SIZE])]
                mine[a, lane], at[a, lane] = knot, times[np.uint64(knot)]
        _fill_covariances(system, size, at, listed, panels, first_octave, displacements)
        for i in range(size):
            for lane in range(LANES):
                start, end = np.uint64(mine[i, lane]), np.uint64(mine[i + 1, lane])
                at_end = _entry(white_noise, end)
                noise = _entry(white_noise, start) + at_end
                noise += _entry(walking_noise, end) - _entry(walking_noise, start)
                # An interval that spans an unseen link could have any value, so it tells nothing.
                is_unseen = unseen_before[end] > unseen_before[start]
                system[i, i, lane] += math.inf if is_unseen else noise
                system[i + 1, i, lane] -= at_end
                for row in range(rows):
                    system[size + row, i, lane] = paths[row, end] - paths[row, start]
        _factorise(system, size, size + rows)
        for block in range(first, last + 1):
            lane, product = block - first, 1.0
            for i in range(blocks[block, SIZE] - blocks[block, OWN], blocks[block, SIZE]):
                start = np.uint64(mine[i, lane])
                if unseen_before[start + np.uint64(1)] > unseen_before[start]:
                    continue
                link = np.uint64(mine[i, lane] - unseen_before[start])
                for row in range(rows):
                    white[row, link] = system[size + row, i, lane]
                product *= system[i, i, lane]  # since a logarithm of each would be slow
                if not 1e-100 < product < 1e100:
                    log_determinants[blocks[block, TRACE]] += 2 * np.log(product)
                    product = 1.0
            log_determinants[blocks[block, TRACE]] += 2 * np.log(product)


@compiled_sum
def _entry(values: Floats, knot: np.uint64) -> float:
    return float(values[min(knot, np.uint64(values.size - 1))])


@compiled_sum
def _fill_covariances(
    system: Floats,
    size: int,
    at: Floats,
    listed: Floats,
    panels: Floats,
    first_octave: int,
    displacements: Floats,
) -> None:
    """−½ Δᵢ Δⱼ m(tᵢ − tⱼ) for j ≤ i, with the knots `at` these times.

    `displacements` keeps m from each end of interval i to the knots up to its end. Only the first
    `unlisted` knots may be too far back to be looked up, so the loop over the rest needs no test.
    """
    unlisted = 0
    for i in range(size):
        start, end = i % 2, 1 - i % 2
        for lane in range(LANES):
            while unlisted <= i and at[i + 1, lane] - at[unlisted, lane] >= listed.size:
                unlisted += 1
        for j in range(unlisted):
            for lane in range(LANES):
                lag = at[i + 1, lane] - at[j, lane]
                if lag < listed.size:
                    displacements[end, j, lane] = listed[np.uint64(np.int64(lag))]
                else:
                    displacements[end, j, lane] = interpolate(lag, panels, first_octave)
        for j in range(np.uint64(unlisted), np.uint64(i + 1)):
            for lane in range(LANES):
                lag = at[i + 1, lane] - at[j, lane]
                displacements[end, j, lane] = listed[np.uint64(np.int64(lag))]
        for lane in range(LANES):
            displacements[end, i + 1, lane] = displacements[start, i, lane] = 0.0
            displacements[start, i + 1, lane] = displacements[end, i, lane]
        for j in range(i + 1):
            before = load(displacements, end, j) - load(displacements, start, j)
            after = load(displacements, end, j + 1) - load(displacements, start, j + 1)
            store(system, i, j, (before - after) * 0.5)


@compiled_sum
def _factorise(system: Floats, size: int, height: int) -> None:
    """Cholesky's method by columns, in place: A over B becomes L over BL⁻ᵀ, with A = LLᵀ.

    Four rows are taken at a time, so that their sums overlap. Hence three spare rows at the end.
    """
    for j in range(size):
        scale = load(system, j, j)
        for i in range(j, height, 4):
            a, b = load(system, i, j), load(system, i + 1, j)
            c, d = load(system, i + 2, j), load(system, i + 3, j)
            for k in range(j):
                shared = load(system, j, k)
                a -= shared * load(system, i, k)
                b -= shared * load(system, i + 1, k)
                c -= shared * load(system, i + 2, k)
                d -= shared * load(system, i + 3, k)
            if i == j:
                scale = inverse_root(a)
            store(system, i, j, a * scale)
            store(system, i + 1, j, b * scale)
            store(system, i + 2, j, c * scale)
            store(system, i + 3, j, d * scale)
