"""`fouinfer simulate`."""

import sys
from pathlib import Path
from typing import Annotated

import fouinfer
from fouinfer.cli import options
from fouinfer.cli.options import OUTPUT, number, switch, text, whole
from fouinfer.cli.output import say
from fouinfer.cli.progress import progress_bar

HELP = f"""Sample paths of one of the models.

{options.MODELS_HELP}

\b
Examples:
  fouinfer simulate -H 0.3 --epsilon 0.01 -T 10 --seed 1 -o paths.csv
  fouinfer simulate -H 0.7 --epsilon 0.1 --drift 0,1,0,-1 -T 200 --dt 0.05
"""


def command(
    hurst: Annotated[float, number("-H --hurst", "Hurst index, between 0 and 1.")],
    epsilon: Annotated[float | None, number("--epsilon", "Relaxation time.")] = None,
    tau: Annotated[float | None, number("--tau", "The slow time of confined.")] = None,
    horizon: options.Horizon = 1.0,
    dt: Annotated[float, number("--dt", "Time step.")] = 1e-3,
    process: Annotated[
        str, text("--process --model", "NAME", "One of the models above.")
    ] = "kinetic",
    scheme: Annotated[str, text("--scheme", "NAME", "exact, or the paper's euler.")] = "exact",
    sigma: Annotated[float, number("--sigma", "σ, the size of the path.")] = 1.0,
    noise: Annotated[float, number("--noise", "Standard deviation of added noise.")] = 0.0,
    exposure: Annotated[
        str, text("--exposure", "TIME", "Time over which each point is averaged, or full.")
    ] = "0",
    drift: Annotated[
        str, text("--drift", "C0,C1,…", "Add the drift C0 + C1 z + … at the value z.")
    ] = "0",
    start: Annotated[float, number("--start", "The value at time 0.")] = 0.0,
    paths: Annotated[int, whole("--paths", "Number of paths.")] = 1,
    seed: Annotated[int | None, whole("--seed", "By default one is drawn, and reported.")] = None,
    first_path: Annotated[int, whole("--first-path", "Number of the first path.")] = 1,
    coupled: Annotated[bool, switch("--coupled", "With euler, also write Y and B.")] = False,
    jobs: Annotated[int | None, whole("--jobs", "Threads. By default, one for each core.")] = None,
    output: Annotated[
        Path | None,
        text("-o --output", "FILE", ".csv or .npz. By default, standard output.", OUTPUT),
    ] = None,
    plot: options.Plot = None,
) -> None:
    from fouinfer.files.paths import stream_csv

    output = None if output == Path("-") else output
    with progress_bar():
        sampled = fouinfer.simulate(
            process,
            hurst=hurst,
            epsilon=epsilon,
            tau=tau,
            exposure=exposure,
            horizon=horizon,
            dt=dt,
            scheme=scheme,
            sigma=sigma,
            noise=noise,
            drift=drift,
            start=start,
            paths=paths,
            seed=seed,
            first_path=first_path,
            coupled=coupled,
            jobs=jobs,
            output=output,
            plot=plot,
        )
    if seed is None:
        say(f"Drew seed {sampled.seed}. Pass --seed {sampled.seed} to get these paths again.")
    if output is None:
        stream_csv(sampled, sys.stdout.buffer, first_path)
        sys.stdout.buffer.flush()
