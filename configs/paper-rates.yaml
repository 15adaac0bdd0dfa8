# The second theorem's rate of convergence, against the slope of the exact error.
experiment: sigma
paths: 0
seed: 1
figure: rates
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: [1e-14, 1e-16]
  alpha: {start: 0.1, stop: 0.95, num: 18}
  horizon: 1
