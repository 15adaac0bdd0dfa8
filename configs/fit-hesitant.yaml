# The fit with nothing named, where the noise or the fast scale is only just visible.
experiment: fit
dt: 1
paths: 200
seed: 1
model: auto
hurst: 0.3
n: 4000
grid:
  - {process: fbm, noise: [0.2, 0.35, 0.5, 0.7, 1]}
  - {epsilon: [0.03, 0.1, 0.3, 1]}
