# The fit of the true model, against the Cramer-Rao bound and the paper's estimators.
# Time is in steps.
experiment: fit
dt: 1
paths: 1000
seed: 1
grid:
  - {hurst: [0.1, 0.3, 0.7, 0.9], epsilon: 10, n: 100000}
  - {hurst: 0.3, epsilon: 1, n: 10000}
  - {hurst: 0.7, epsilon: 100, n: 100000}
  - {hurst: 0.3, epsilon: 5, n: [1000, 4000]}
  - {hurst: [0.1, 0.9], epsilon: 10, n: 10000}
  - {hurst: [0.3, 0.7], epsilon: 10, n: 10000, relative_noise: 0.3}
  - {process: fbm, hurst: [0.3, 0.7], n: 10000, relative_noise: [0, 0.5]}
  - {process: fou, hurst: [0.3, 0.7], epsilon: 20, n: 10000, relative_noise: [0, 0.5]}
