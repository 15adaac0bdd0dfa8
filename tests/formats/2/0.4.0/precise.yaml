{experiment: compare, estimators: variogram, process: fbm, hurst: 0.5, dt: 1, n: 50, paths: 1000, precision: {bias: 0.1}, seed: 1, figure_format: none}
