experiment: fit
dt: 1
paths: 2
seed: 1
figure_format: none
grid: {hurst: 0.3, process: fbm, n: 300, drift: [0, 0.5], model: auto}
