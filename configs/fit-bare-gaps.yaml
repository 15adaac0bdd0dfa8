# The fit with nothing named, on records with points missing.
experiment: fit
dt: 1
paths: 200
seed: 2  # the fit's thresholds were tuned on the seeds 1, 11 and 12
model: auto
hurst: [0.3, 0.7]
n: 4000
grid: {process: fbm, noise: 0.5, missing: 0.3}
