# The paper's three tables of the estimate of sigma^2 at a wrong H.
# Its column headed 0.05 is a misprint for 0.005.
experiment: robustness
scheme: euler
dt: 5e-5
strides: paper
paths: 100
seed: 1
compare: paper
latex: true
epsilon: 1e-4
eta: [0.03, 0.01, 0.005, 0.001]
grid:
  - {hurst: 0.3, alpha: 0.42, horizon: 10}
  - {hurst: 0.5, alpha: 2/3, horizon: 1}
  - {hurst: 0.7, alpha: 0.58, horizon: 10}
