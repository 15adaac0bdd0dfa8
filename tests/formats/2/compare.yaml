experiment: compare
estimators: [paper, fit]
dt: 1
paths: 2
seed: 1
figure_format: none
grid: {hurst: 0.3, epsilon: 3, n: 300, drift: 0.1}
