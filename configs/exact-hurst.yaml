# The grid of paper-hurst for the continuous model: exact paths, and strides of exactly 2 : 1.
experiment: hurst
paths: 1000
seed: 1
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: [1e-2, 1e-3, 1e-4]
  alpha: [0.1, 0.3, 0.5, 2/3, 0.9, 1]
  horizon: 10
