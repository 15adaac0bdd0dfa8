# One exponent across noise, paths and smooth paths. `make study-exponent` runs it.
experiment: compare
target: exponent
estimators: [bare_fit, dfa2, exact_local_whittle]
figure_format: png
dt: 1
paths: 200
seed: 40  # the fit's thresholds were tuned on 11 and 12
n: [999, 3999]
grid:
  - {shape: sampled, exponent: [0.7, 0.9, 1.1, 1.25, 1.75, 2.2]}
  - {shape: [arfima, pure], exponent: [0.7, 0.9, 1, 1.1, 1.25, 1.75, 2.2]}

labels: {bare_fit: fit, dfa2: DFA, exact_local_whittle: exact local Whittle}
tables:
  errors: {rows: [shape, exponent], columns: [n, estimator], measures: rmse, digits: 3, errors: false}
  coverage: {rows: [shape, exponent], columns: [n, measure], measures: [coverage, width], where: {estimator: bare_fit}}
figures:
  errors: {x: exponent, y: rmse, panels: [n, shape], log: y}
