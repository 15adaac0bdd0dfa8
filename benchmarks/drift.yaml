# The errors of estimate-drift on a double well and on a spring. `make study-drift` runs it.
experiment: compare
targets: [drift_1, drift_3, linear_rejected]
estimators: [likelihood]
figure_format: none
dt: 0.05
n: 4000
paths: 200
seed: 2
grid:
  - {drift_1: 1, drift_3: -1, hurst: [0.3, 0.5, 0.7], epsilon: [0.1, 0]}
  - {drift_1: 1, drift_3: -1, hurst: [0.3, 0.5, 0.7], epsilon: 0.1, noise: 0.05}
  - {drift_1: -1, drift_3: 0, hurst: [0.3, 0.7], epsilon: 0.1}
