# The fit with nothing named, on records with points missing.
experiment: fit
dt: 1
paths: 400
seed: 1
model: auto
hurst: [0.3, 0.7]
n: 4000
grid: {process: fbm, noise: 0.5, missing: 0.3}
