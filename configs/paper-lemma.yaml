# The lemma: the norm of fGn's inverse covariance grows as n^max(1, 2H).
experiment: spectral
seed: 1
grid:
  hurst: [0.1, 0.3, 0.5, 0.7, 0.9]
  n: [64, 256, 1024, 4096, 16384, 100000]
