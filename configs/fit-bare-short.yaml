# The ten recordings at 1,000 points, where a false curve or a false change is likeliest.
experiment: fit
dt: 1
paths: 200
seed: 2
model: auto
hurst: [0.3, 0.7]
n: 1000
grid:
  - {process: fbm}
  - {process: fbm, exposure: full}
  - {process: fbm, exposure: 0.9, noise: 0.3}
  - {epsilon: 3}
  - {epsilon: 3, exposure: full}
  - {process: fbm, lowpass: 0.4}
  - {process: fbm, volatility: 0.7}
  - {process: fbm, periodic: 0.7}
  - {process: confined, epsilon: 3, tau: 100}
  - {process: fbm, noise: 0.5, missing: 0.3}
