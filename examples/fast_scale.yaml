# Can the fast scale be detected? Time is in steps, so epsilon is the ratio of ε to dt.
experiment: compare
target: pvalue
estimators: [{two_spacings: {coarse: [4, 8]}}, likelihood_ratio]
tests: {levels: 0.05, null_at: {process: fbm}}
dt: 1
paths: 1000
seed: 1
hurst: 0.3
n: [250, 1000, 4000]
grid:
  - {process: fbm}
  - {process: kinetic, epsilon: [0.01, 0.03, 0.1, 0.3, 1]}

labels:
  two_spacings coarse=4: Ĥ(2) − Ĥ(4)
  two_spacings coarse=8: Ĥ(2) − Ĥ(8)
  likelihood_ratio: likelihood ratio
  epsilon: ε/dt
tables:
  sizes: {rows: n, columns: estimator, measures: rejection_0.05, where: {process: fbm}}
  adjusted:
    rows: [n, epsilon]
    columns: estimator
    measures: adjusted_power_0.05
    where: {process: kinetic}
figures:
  power: {x: epsilon, y: adjusted_power_0.05, panels: n, where: {process: kinetic}, log: x}
