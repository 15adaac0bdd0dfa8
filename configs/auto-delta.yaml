# The delta that estimate-h and estimate-sigma choose, against the best fixed one in hindsight.
experiment: auto-delta
dt: 1
paths: 400
seed: 1
hurst: [0.3, 0.7]
grid:
  - {epsilon: [1, 10], n: 10000}
  - {epsilon: 10, n: 100000}
  - {epsilon: 10, n: 10000, relative_noise: 0.3}
  - {process: fbm, n: 10000}
