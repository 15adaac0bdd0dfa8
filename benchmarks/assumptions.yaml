# Whether a bare fit notices what it must not assume. `make study-assumptions` runs it.
experiment: compare
targets: [flagged, jump_found, silently_wrong]
estimators: [bare_fit]
figure_format: none
dt: 1
paths: 200
seed: 2
grid:
  - {kind: axes, setting: [0, 0.1, 0.4], n: 1000}
  - {kind: stage, setting: [0, 0.15, 0.5], n: 200}
  - {kind: filter, setting: [-1, -0.9], n: 999}
tables:
  shares: {rows: [kind, setting, n], columns: target, measures: mean, digits: 3, errors: false,
           caption: The share of records}
