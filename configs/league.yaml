# Who wins where: the classical estimators of H beside ours, on the same paths. Time is in steps.
experiment: compare
figure: league
timed: true
dt: 1
paths: 100
seed: 1
model: auto
hurst: [0.3, 0.7]
horizon: [1024, 16384]
relative_noise: [0, 0.5]
grid:
  - process: fbm
    estimators: &all [fit, paper, averaged, dfa, rs, variogram, wavelet, gph, local-whittle]
  - {epsilon: 3, estimators: *all}
  # Subsampling is the paper's remedy, so the classical ones get it too.
  - &short
    process: fbm
    horizon: 1024
    delta: [2, 4, 8]
    estimators: [dfa, rs, variogram, wavelet, gph, local-whittle]
  - {<<: *short, process: kinetic, epsilon: 3}
  - {<<: *short, horizon: 16384, delta: [2, 4, 8, 16, 32, 64]}
  - {<<: *short, horizon: 16384, delta: [2, 4, 8, 16, 32, 64], process: kinetic, epsilon: 3}
