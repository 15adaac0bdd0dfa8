experiment: sigma
scheme: euler
dt: 1e-3
paths: 4
seed: 1
figure_format: none
grid:
  H: 0.3
  eps: [1e-2, 2e-2]
  alpha: [1/2, 2]
  T: 1
