# The classical estimators of H on plain fBM, where their literature gives their bias and spread.
experiment: compare
estimators: [dfa, rs, variogram, wavelet, gph, local-whittle]
dt: 1
paths: 1000
seed: 1
grid: {process: fbm, hurst: [0.3, 0.5, 0.7], horizon: 4096}
