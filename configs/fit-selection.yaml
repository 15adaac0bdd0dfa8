# How often BIC picks the true model, and how often the test of fit rejects it.
experiment: fit
dt: 1
paths: 400
seed: 1
model: auto
hurst: [0.3, 0.7]
n: 10000
grid:
  - {process: fbm}
  - {process: kinetic, epsilon: 10, relative_noise: [0, 0.3]}
  - {process: fou, epsilon: 20}
