# The first theorem: at fixed epsilon, the estimate of sigma^2 vanishes with delta.
experiment: sigma
paths: 100
seed: 1
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: [1e-1, 1e-2]
  delta: {start: 1e-5, stop: 1e-1, num: 9, scale: log}
  horizon: 1
