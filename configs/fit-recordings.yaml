# The right model named, on each kind of recording: its error and its coverage.
# Gaps and irregular times are made by thinning a finer grid.
experiment: fit
dt: 1
paths: 400
seed: 1
hurst: [0.3, 0.7]
n: 1000
grid:
  - {process: fbm, n: 4000}
  - {process: fbm, exposure: full, drift: 0.1}
  - {process: fbm, exposure: 0.5, noise: 0.3, n: 4000}
  - {epsilon: 3, n: 4000}
  - {epsilon: 3, exposure: full, n: 4000}
  - {process: fbm, missing: 0.2, drift: 0.1}
  - {process: fbm, irregular: true, drift: 0.1}
  - {process: confined, epsilon: 3, tau: 100, n: 10000}
