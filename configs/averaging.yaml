# The least error of sigma^2 by subsampling, by averaging and by the fit.
experiment: least-error
paths: 0
seed: 1
grid:
  hurst: [0.1, 0.3, 0.7]
  epsilon: [1e-2, 1e-3, 1e-4, 1e-6, 1e-8]
  horizon: 1
