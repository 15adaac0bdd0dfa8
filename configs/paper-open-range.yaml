# Numerical evidence where the paper has no proof: H / (1 - H) <= alpha < 1 for H < 1/2.
experiment: sigma
paths: 0
seed: 1
figure: scaling
grid:
  hurst: [0.1, 0.2, 0.3]
  epsilon: {start: 1e-16, stop: 1e-2, num: 8, scale: log}
  alpha: [0.5, 0.7, 0.8, 0.9, 1]
  horizon: 1
