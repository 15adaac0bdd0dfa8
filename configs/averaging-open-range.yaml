# The range of alpha that the paper leaves open, with means of blocks.
experiment: sigma
average: true
paths: 0
seed: 1
figure: scaling
grid:
  hurst: [0.1, 0.2, 0.3]
  epsilon: {start: 1e-16, stop: 1e-2, num: 8, scale: log}
  alpha: [0.5, 0.7, 0.8, 0.9, 1]
  horizon: 1
