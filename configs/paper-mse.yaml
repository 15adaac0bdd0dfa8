# The second theorem and Figure 1: the error of the estimate of sigma^2 over epsilon and alpha.
experiment: sigma
paths: 1000
seed: 1
figure: heatmap
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: {start: 1e-3, stop: 1e-1, num: 9, scale: log}
  alpha: {start: 0.1, stop: 1.1, num: 11}
  horizon: 1
