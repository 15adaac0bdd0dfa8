experiment: compare
estimators: [variogram]
dt: 1
paths: 2
seed: 1
figure_format: none
grid: {hurst: 0.3, process: fbm, horizon: 100, delta: [2, 4]}
