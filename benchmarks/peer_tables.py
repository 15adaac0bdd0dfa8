"""The paper's six tables of Ĥ from stochastic-rs and NumPy alone, as a user would script them."""

import itertools

import numpy as np
from stochastic_rs import PyFou

DT, HORIZON, PATHS = 5e-5, 10.0, 100


def squared_second_differences(paths: np.ndarray, spacing: float) -> np.ndarray:
    differences = np.diff(paths[:, :: int(spacing / DT + 1e-9)], 2)
    return np.einsum("ij,ij->i", differences, differences)


def main() -> None:
    for hurst, epsilon in itertools.product((0.3, 0.5, 0.7), (1e-2, 1e-3, 1e-4)):
        process = PyFou(hurst, 1 / epsilon, 0.0, 1.0, round(HORIZON / DT) + 1, x0=0.0, t=HORIZON)
        paths = np.cumsum(process.sample_par(PATHS), axis=1)
        for alpha in (0.1, 0.3, 0.5, 2 / 3, 0.9, 1):
            delta = epsilon**alpha
            fine, coarse = (squared_second_differences(paths, d) for d in (delta / 2, delta))
            estimates = 0.5 - np.log2(fine / coarse) / 2
            print(hurst, epsilon, alpha, estimates.mean(), estimates.std(ddof=1))


if __name__ == "__main__":
    main()
