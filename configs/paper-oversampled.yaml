# The first theorem again: with alpha > 1, the estimate of sigma^2 vanishes with epsilon.
experiment: sigma
paths: 0
seed: 1
figure: scaling
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: {start: 1e-8, stop: 1e-1, num: 8, scale: log}
  alpha: [1, 1.1, 1.25, 1.5]
  horizon: 1
