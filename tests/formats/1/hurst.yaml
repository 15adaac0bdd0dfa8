experiment: hurst
paths: 2
seed: 1
figure_format: none
grid: {hurst: 0.3, epsilon: 0.01, alpha: 0.5, horizon: 10}
