# Table 1 of Shimotsu and Phillips (2005). 499 steps are 500 points.
experiment: compare
target: d
estimators: [elw, lw]
dt: 1
paths: 10000
seed: 1
grid:
  process: integrated
  n: 499
  d: [-3.5, -2.3, -1.7, -1.3, -0.7, -0.3, 0.0, 0.3, 0.7, 1.3, 1.7, 2.3, 3.5]

compare: shimotsu_phillips.csv
labels:
  elw: Exact local Whittle
  lw: Local Whittle
  std: s.d.
  d: {text: d, latex: $d$}
tables:
  table1:
    rows: d
    columns: [estimator, measure]
    measures: [bias, std, mse]
    digits: 4
    errors: false
    caption: The estimates of d from 500 points and 56 frequencies
figures:
  bias: {x: d, y: bias}
