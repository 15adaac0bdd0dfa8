{experiment: compare, estimators: step, dt: 1, n: 20, paths: 12, seed: 1, figure_format: none, trend: [false, "no"], eps: 0.25}
