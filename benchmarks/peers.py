"""fouinfer and a peer on the same work, back to back, in double precision on the same cores."""

import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks import ours, theirs
from benchmarks.measure import Cost, Row, Work, measure, measure_commands
from fouinfer.runtime import machine
from fouinfer.simulation.normals import fill_with_normals
from fouinfer.simulation.stationary import NORMALS_PER_BLOCK
from fouinfer.simulation.streams import Streams
from fouinfer.toeplitz.fourier import SplitFFT, fast_size

BATCHES = ((10_000, 1024), (100, 200_000), (16, 2**20))
SAMPLERS = {
    "stochastic-rs": theirs.rust_fgn,
    "stochastic": theirs.stochastic_fgn,
}


def run() -> Iterator[Row]:
    for paths, n in BATCHES:
        own = measure(ours.fgn, n, paths)
        for peer, sampler in SAMPLERS.items():
            yield _row(f"fGn, {paths:,} × {n:,}", peer, own, measure(sampler, n, paths))
    with tempfile.TemporaryDirectory() as folder:
        own, script = measure_commands(
            ours.sweep_command("paper-hurst", folder),
            [sys.executable, "-m", "benchmarks.peer_tables"],
        )
    yield _row("Six tables of Ĥ, whole command", "stochastic-rs + NumPy", own, script)
    for n in (10**5, 10**6):
        own, peer_cost = (measure(f, n) for f in (ours.estimate_sigma, theirs.cg_sigma))
        yield _row(f"σ̂², n = {n:,}", "scipy cg, preconditioned", own, peer_cost)
    own, peer_cost = (measure(f, 10**6) for f in (ours.whittle_fit, theirs.whittle))
    yield _row("Whittle fit of fBM, n = 10⁶", "whittlehurst", own, peer_cost)
    for process in ("fbm", "kinetic"):
        own, peer_cost = (measure(f, 10**6, process) for f in (ours.auto_fit, theirs.whittle))
        yield _row(f"Bare fit of {process}, n = 10⁶", "whittlehurst", own, peer_cost)
    own, peer_cost = (measure(f, 4000) for f in (ours.exact_fit, theirs.bayes_fit))
    yield _row("Exact fit of fBM with noise, n = 4,000", "bayesmsd", own, peer_cost)
    own, peer_cost = (measure(f, 4000) for f in (ours.noisy_gappy_fit, theirs.bayes_gappy_fit))
    yield _row("The same with exposure and 20% missing", "bayesmsd", own, peer_cost)
    own, peer_cost = (measure(f, 10_000) for f in (ours.bayes_tracks, theirs.trackpy_lines))
    yield _row("10,000 tracks of 100 points in 2-D", "trackpy.imsd + line", own, peer_cost)
    own = measure(ours.bayes_tracks, 10_000, 1)
    yield _row("The same in one process", "trackpy.imsd + line", own, peer_cost)


def _row(work: str, peer: str, own: Cost, other: Cost) -> Row:
    return {
        "work": work,
        "peer": peer,
        "our s": own.seconds,
        "peer s": other.seconds,
        "times faster": other.seconds / own.seconds,
        "our MB": round(own.megabytes),
        "peer MB": round(other.megabytes),
    }


def run_floor() -> Iterator[Row]:
    for paths, n in BATCHES:
        normals, ffts, whole = (
            measure(work, n, paths).seconds * 1e9 / (paths * n)
            for work in (_normals, _ffts, ours.fgn)
        )
        row: Row = {"batch": f"{paths:,} × {n:,}", "normals": normals, "FFTs": ffts}
        yield row | {"fouinfer": whole, "over the floor": whole / (normals + ffts)}


def _normals(n: int, paths: int) -> Work:
    generators = [Streams(1).generator(job) for job in range(machine.cores())]
    return _on_all_cores(n, paths, lambda job, block: fill_with_normals(generators[job], block))


def _ffts(n: int, paths: int) -> Work:
    fourier = SplitFFT(fast_size(2 * n))
    return _on_all_cores(
        n, paths, lambda _, block: fourier.synthesise(block.view(complex).reshape(-1, fourier.size))
    )


def _on_all_cores(n: int, paths: int, step: Callable[[int, np.ndarray], object]) -> Work:
    """`step` on as many of the sampler's blocks as the batch needs, in reused memory."""
    per_pair, jobs = 2 * fast_size(2 * n), machine.cores()
    pairs = max(1, NORMALS_PER_BLOCK // per_pair)
    blocks = [np.zeros(pairs * per_pair) for _ in range(jobs)]

    def share(job: int) -> None:
        for _ in range(job, -(-paths // (2 * pairs)), jobs):
            step(job, blocks[job])

    def work() -> None:
        with ThreadPoolExecutor(jobs) as pool:
            list(pool.map(share, range(jobs)))

    return work
