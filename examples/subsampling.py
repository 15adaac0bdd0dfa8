"""The README's picture of the estimate against δ: python examples/subsampling.py FILE.png"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import fouinfer

HURST, EPSILON, DT = 0.3, 0.01, 0.001

warnings.simplefilter("ignore", fouinfer.EstimateWarning)  # of the very bias that is drawn
x = fouinfer.simulate(hurst=HURST, epsilon=EPSILON, horizon=2000, dt=DT, seed=1).x[0]
deltas = 2 * DT * np.unique(np.geomspace(1, 1000, 22).astype(int))
found = [fouinfer.estimate_h(x, dt=DT, delta=delta, epsilon=EPSILON) for delta in deltas]

figure = Figure(figsize=(6.5, 2.5), dpi=130, layout="constrained")
panel = figure.subplots()
lows, highs = [each.hurst_low for each in found], [each.hurst_high for each in found]
panel.fill_between(deltas, lows, highs, color="#0072B2", alpha=0.2, linewidth=0)
panel.plot(deltas, [each.hurst for each in found], ".-", label="estimate, with its 95% interval")
panel.axhline(HURST, color="black", linestyle="--", linewidth=1, label="true H")
panel.axvline(EPSILON, color="grey", linestyle=":", label="ε")
panel.set(xscale="log", xlabel="spacing δ of the points used", ylabel="H")
panel.spines[["top", "right"]].set_visible(False)
panel.legend(frameon=False)
figure.savefig(sys.argv[1])
