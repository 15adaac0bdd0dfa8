"""The README's picture of the four processes: python examples/processes.py FILE.png"""

import sys

import numpy as np
from matplotlib.figure import Figure

import fouinfer

TIME_SCALES = {
    "fbm": {},
    "kinetic": {"epsilon": 30},
    "fou": {"epsilon": 300},
    "confined": {"epsilon": 30, "tau": 300},
}
LAGS = np.unique(np.geomspace(1, 30_000, 40).astype(int))

figure = Figure(figsize=(9, 3.6), dpi=130, layout="constrained")
panels = figure.subplots(2, 4, sharex="row", sharey="row")
for (process, scales), (above, below) in zip(TIME_SCALES.items(), panels.T, strict=True):
    x = fouinfer.simulate(process, hurst=0.4, dt=1, horizon=10**6, seed=1, **scales).x[0]
    above.plot(x[:3000] - x[:3000].mean(), linewidth=0.6, color="#0072B2")
    above.set(title=process, xlabel="time")
    below.loglog(LAGS, [np.mean((x[lag:] - x[:-lag]) ** 2) for lag in LAGS], color="#0072B2")
    below.loglog(LAGS, LAGS**0.8, ":", color="grey")
    below.set(xlabel="lag")
    for name, time in scales.items():
        below.axvline(time, color="#D55E00", linewidth=0.8)
        below.text(1.2 * time, 0.02, {"epsilon": "ε", "tau": "τ"}[name], color="#D55E00")
panels[0, 0].set_ylabel("a path")
panels[1, 0].set_ylabel("mean squared\ndisplacement")
figure.savefig(sys.argv[1])
