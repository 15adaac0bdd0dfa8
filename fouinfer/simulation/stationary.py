"""Numbered samples of a stationary Gaussian sequence."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np

from fouinfer.models import Model
from fouinfer.runtime.arrays import Floats
from fouinfer.simulation.normals import fill_with_normals
from fouinfer.simulation.streams import Streams
from fouinfer.toeplitz.embedding import SquareRoot, square_root

# Short samples are drawn in blocks of this many normals, each from its own stream. The size
# fits a core's cache, and is part of the definition of the streams.
NORMALS_PER_BLOCK = 2**17


@lru_cache(maxsize=1)
def _root(model: Model, n: int) -> SquareRoot:
    return square_root(model.sampled_autocovariance, n)


class StationarySampler:
    """Sample i of `model.sampled_autocovariance` is the same, however it is asked for."""

    def __init__(self, model: Model, n: int, streams: Streams, scale: float = 1.0) -> None:
        self._root = _root(model, n)
        self._streams = streams
        self._scale = scale
        self._pairs = max(1, NORMALS_PER_BLOCK // self._root.normals_per_pair)
        self._block_size = 2 * self._pairs

    def each(self, indices: range) -> Iterator[Floats]:
        """The samples one by one, holding only a block in memory."""
        normals = self._workspace()
        for block in self._blocks(indices):
            yield from self._part(block, normals, self._wanted(block, indices))

    def fill(self, out: Floats, first: int, jobs: int) -> None:
        """Write samples first, first + 1, … into the rows of `out`, on `jobs` threads."""
        indices = range(first, first + len(out))
        blocks = self._blocks(indices)
        shares = [blocks[job::jobs] for job in range(min(jobs, len(blocks)))]
        with ThreadPoolExecutor(len(shares)) as pool:
            list(pool.map(lambda share: self._fill_blocks(out, indices, share), shares))

    def _fill_blocks(self, out: Floats, indices: range, blocks: range) -> None:
        normals = self._workspace()
        for block in blocks:
            wanted = self._wanted(block, indices)
            offset = block * self._block_size - indices.start
            rows = out[offset + wanted.start : offset + wanted.stop]
            if wanted.start:
                rows[...] = self._part(block, normals, wanted)
            else:
                self._draw(block, normals, rows)

    def _part(self, block: int, normals: Floats, wanted: slice) -> Floats:
        samples = np.empty((wanted.stop, self._root.n))
        self._draw(block, normals, samples)
        return samples[wanted]

    def _draw(self, block: int, normals: Floats, out: Floats) -> None:
        fill_with_normals(self._streams.generator(block), normals.reshape(-1))
        self._root.transform(normals, out, self._scale)

    def _workspace(self) -> Floats:
        return np.empty((self._pairs, self._root.normals_per_pair))

    def _blocks(self, indices: range) -> range:
        return range(indices.start // self._block_size, -(-indices.stop // self._block_size))

    def _wanted(self, block: int, indices: range) -> slice:
        start = block * self._block_size
        return slice(max(indices.start - start, 0), min(indices.stop - start, self._block_size))
