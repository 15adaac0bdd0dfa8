# The recordings of fit-bare, short and long.
experiment: fit
dt: 1
paths: 100
seed: 2  # the fit's thresholds were tuned on the seeds 1, 11 and 12
model: auto
hurst: 0.3
n: [500, 64000]
grid:
  - {process: fbm}
  - {process: fbm, exposure: full}
  - {process: fbm, exposure: 0.9, noise: 0.3}
  - {epsilon: 3}
  - {epsilon: 3, exposure: full}
  - {process: fbm, lowpass: 0.4}
  - {process: fbm, volatility: 0.7}
  - {process: fbm, periodic: 0.7}
  - {process: confined, epsilon: 3, tau: 100}
