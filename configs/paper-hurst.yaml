# The paper's six tables of the mean and standard deviation of the estimate of H.
experiment: hurst
scheme: euler
dt: 5e-5
strides: paper
paths: 100
seed: 1
compare: paper
latex: true
grid:
  hurst: [0.3, 0.5, 0.7]
  epsilon: [1e-2, 1e-3, 1e-4]
  alpha: [0.1, 0.3, 0.5, 2/3, 0.9, 1]
  horizon: 10
