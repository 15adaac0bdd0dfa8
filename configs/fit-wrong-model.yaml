# Where the fit does not win: the finest scale is blurred, or noisy with the noise ignored.
experiment: fit
dt: 1
paths: 400
seed: 1
hurst: 0.3
horizon: 100000
grid:
  - {epsilon: 10, relative_noise: 0.3, fit_noise: no}
  - {epsilon: [1, 10], blur: 3, model: auto}
