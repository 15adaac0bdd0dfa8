# The homogenisation limit on coupled paths. With no dt, each cell steps by epsilon / 20.
experiment: limit
scheme: euler
paths: 1000
seed: 1
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: {start: 1e-4, stop: 1e-2, num: 5, scale: log}
  horizon: 1
