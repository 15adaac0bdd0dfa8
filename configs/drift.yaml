# The coefficient of z in the drift z − z³, by the likelihood and by the literature's estimators.
# ε runs down to where subsampling converges for H = ½.
experiment: compare
figure: league
timed: true
target: drift_1
dt: 0.005
paths: 100
seed: 1
hurst: [0.3, 0.5, 0.7]
epsilon: [0.1, 0.01, 0.001]
sigma: 0.8
horizon: 200
drift_1: 1
drift_3: -1
grid:
  - {estimators: [fit, least-squares]}
  - {estimators: [subsampled, filtered], delta: [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2]}
