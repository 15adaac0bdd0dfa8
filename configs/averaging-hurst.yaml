# H at the automatic delta, subsampled and averaged. Time is in steps.
experiment: compare
estimators: [paper, averaged]
dt: 1
paths: 400
seed: 1
hurst: [0.1, 0.3, 0.7]
grid:
  - {epsilon: 10, n: 100000}
  - {process: fbm, horizon: 2000, delta: [2, 16]}
