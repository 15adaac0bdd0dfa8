# Subsampling and averaging on Hermite processes. It needs --process examples/hermite.py:hermite.
experiment: compare
estimators: [paper, averaged]
dt: 0.25
paths: 200
seed: 1
grid:
  process: hermite
  hurst: [0.7, 0.9]
  order: [1, 2]
  epsilon: 1
  horizon: 20000
  delta: [1, 10, 50, 200]
