# The paper's estimator of H, its averaging twin and the fit, on the same paths.
experiment: compare
target: hurst
estimators: [paper, averaged, fit]
latex: true
dt: 0.001
paths: 200
seed: 1
grid: {hurst: [0.1, 0.3], epsilon: 0.01, horizon: 100, delta: [0.06, 0.24]}
