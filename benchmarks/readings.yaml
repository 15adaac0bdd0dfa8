# How a bare fit reads noise, trends, changes and spikes. `make study-readings` runs it.
experiment: compare
targets: [hurst, read_as_noise, curve_found, break_found, break_placed, silently_wrong]
estimators: [bare_fit]
figure_format: none
dt: 1
paths: 200
seed: 2
n: 999
grid:
  - {kind: fgn, hurst: [0.5, 0.65, 0.8]}
  - {kind: arfima, hurst: 0.8}
  - {kind: fgn, phi: [0.3, 0.7]}
  - {kind: fgn, theta: -0.5, n: [499, 3999]}
  - {kind: fgn, phi: -0.4, n: [499, 3999]}
  - {kind: arfima, hurst: 0.7, phi: 0.3, n: [499, 3999]}
  - {kind: fbm, hurst: [0.2, 0.5, 0.8]}
  - {kind: parabola, hurst: 0.3}
  - {kind: [jump, sigma change]}
  - {kind: hurst change, hurst: 0.35}
  - {kind: spikes, hurst: [0.3, 0.7], n: 3999}
