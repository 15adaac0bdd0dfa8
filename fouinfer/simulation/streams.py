"""Random streams that depend only on a seed, a label and an index.

Stored sweeps are extended with these streams, so any change here needs a new folder format.
"""

import hashlib
import secrets
from dataclasses import dataclass

import numpy as np


def draw_seed() -> int:
    return secrets.randbits(32)


@dataclass(frozen=True)
class Streams:
    """A family of independent generators."""

    seed: int
    label: str = ""

    def child(self, *parts: str | float) -> "Streams":
        # Twelve digits make 0.1/0.01 and 10 the same parameter.
        words = (f"{part:.12g}" if isinstance(part, float) else str(part) for part in parts)
        return Streams(self.seed, "/".join([self.label, *words]))

    def generator(self, index: int) -> np.random.Generator:
        digest = hashlib.sha256(f"{self.seed}{self.label}#{index}".encode()).digest()
        return np.random.Generator(np.random.SFC64(np.frombuffer(digest, dtype="<u4")))
