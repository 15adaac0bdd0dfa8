"""Generalised least squares, and the Gaussian likelihood that it leaves.

Let the N increments y have the mean Xβ and the covariance sC, with the scale s unknown. At the
best β, with Q = (y − Xβ)′C⁻¹(y − Xβ),

    −2 log L = log det C + N log 2πs + Q / s.

Fitting β would pull H down in short records. So the search maximises the restricted likelihood
(REML: Patterson and Thompson, 1971), which adds log det X′C⁻¹X, and takes the number of
coefficients from N. All that it needs of C are log det C and the cross products of X and y.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from fouinfer.runtime.arrays import Floats, Integers, Mask, compiled, compiled_sum, dot

LOG_2PI = math.log(2 * math.pi)
# A regressor is left out if the others explain all but this share of it, as with aliased periods.
REDUNDANT = 1e-9


@dataclass(slots=True)
class Totals:
    """log det C, Q and N; and log det X′C⁻¹X, the `information` of the `fitted` coefficients."""

    log_determinant: float
    quadratic: float
    dimension: float
    information: float
    fitted: float
    best_log_scale: float = field(init=False)
    _freedom: float = field(init=False)

    def __post_init__(self) -> None:
        self._freedom = self.dimension - (self.fitted - 1 if self.fitted else 0)
        is_sound = self.quadratic > 0 and self._freedom > 0
        self.best_log_scale = math.log(self.quadratic / self._freedom) if is_sound else math.nan

    def cost(self, log_scale: float, is_searched: bool = False) -> float:
        """Minus the restricted log-likelihood, with a constant dropped.

        With the scale at its best that is exact. Off it, the scale keeps the degree of freedom of
        the first coefficient, so that σ² is the plain maximum's in a record with one drift. If the
        scale `is_searched` for, as with known errors, it has no closed form and keeps none.
        """
        first = 0.0
        if self.fitted:
            first = log_scale if is_searched else self.best_log_scale
        return (self._deviance(log_scale, self._freedom) + self.information - first) / 2

    def loglik(self, log_scale: float) -> float:
        """The plain log-likelihood, which compares means as well as covariances."""
        return -self._deviance(log_scale, self.dimension) / 2

    def _deviance(self, log_scale: float, count: float) -> float:
        scaled = self.quadratic * math.exp(-log_scale)
        return self.log_determinant + count * (LOG_2PI + log_scale) + scaled


@dataclass(slots=True)
class Terms:
    """The likelihood of J traces with R regressors, at the scale s = 1.

    `coefficients` and their `variances` are J × R, with a shared coefficient repeated. The next
    three give each trace's restricted likelihood, with the shared coefficients held.
    """

    coefficients: Floats
    variances: Floats
    log_determinants: Floats
    quadratics: Floats
    freedoms: Floats
    totals: Totals


class Regression:
    """For J traces, of which trace j is of column `columns[j]`. Each fit costs O(JR³).

    A regressor that `is_own` has a coefficient for each trace, and any other one for each column.
    The methods take each trace's cross products of [X y], J × (R+1) × (R+1), and overwrite them.
    """

    def __init__(self, is_own: Mask, columns: Integers) -> None:
        self._design = is_own, columns
        self._pooled_shape = columns.max() + 1, is_own.size + 1, is_own.size + 1

    def totals(self, products: Floats, log_determinants: Floats, dimensions: Integers) -> Totals:
        return Totals(*regression_totals(products, log_determinants, dimensions, *self._design))

    def terms(self, products: Floats, log_determinants: Floats, dimensions: Integers) -> Terms:
        pooled, own = np.zeros(self._pooled_shape), np.empty((2, len(products)))
        sums = _reduce(products, log_determinants, dimensions, *self._design, pooled, own)
        coefficients, variances = np.empty((2, len(products), pooled.shape[1] - 1))
        quadratics = _solve(products, pooled, *self._design, coefficients, variances)
        return Terms(coefficients, variances, own[0], quadratics, own[1], Totals(*sums))


@compiled_sum
def cross_products(rows: Floats, starts: Integers) -> Floats:
    """For each trace, the inner products of all pairs of rows over its entries."""
    products = np.empty((starts.size - 1, len(rows), len(rows)))
    for j in range(starts.size - 1):
        first, stop = starts[j], starts[j + 1]
        for a in range(len(rows)):
            for b in range(a + 1):
                product = dot(rows[a, first:stop], rows[b, first:stop])
                products[j, a, b] = products[j, b, a] = product
    return products


@compiled
def regression_totals(
    products: Floats,
    log_determinants: Floats,
    dimensions: Integers,
    is_own: Mask,
    columns: Integers,
) -> tuple[float, float, float, float, float]:
    """The sums of `_reduce` alone. Its arrays are made here, where that costs far less."""
    pooled = np.zeros((columns.max() + 1, is_own.size + 1, is_own.size + 1))
    own = np.empty((2, len(products)))
    return _reduce(products, log_determinants, dimensions, is_own, columns, pooled, own)


@compiled
def _reduce(
    products: Floats,
    log_determinants: Floats,
    dimensions: Integers,
    is_own: Mask,
    columns: Integers,
    pooled: Floats,
    own: Floats,
) -> tuple[float, float, float, float, float]:
    """Sweep own regressors out of each trace, and then shared ones out of each column's sum.

    Those sums go to `pooled`, and each trace's restricted log determinant and freedom to `own`.
    """
    sizes = np.empty(is_own.size)
    log_determinant = quadratic = dimension = information = fitted = 0.0
    for j in range(len(products)):
        gained, count = sweep(products[j], is_own, True, sizes)
        own[0, j], own[1, j] = log_determinants[j] + gained, dimensions[j] - count
        log_determinant += log_determinants[j]
        dimension += dimensions[j]
        information, fitted = information + gained, fitted + count
        for a in range(is_own.size + 1):
            for b in range(is_own.size + 1):
                pooled[columns[j], a, b] += products[j, a, b]
    for column in range(len(pooled)):
        gained, count = sweep(pooled[column], is_own, False, sizes)
        information, fitted = information + gained, fitted + count
        quadratic += pooled[column, -1, -1]
    return log_determinant, quadratic, dimension, information, fitted


@compiled
def _solve(
    products: Floats,
    pooled: Floats,
    is_own: Mask,
    columns: Integers,
    coefficients: Floats,
    variances: Floats,
) -> Floats:
    """From the swept matrices: fill each trace's coefficients, and return its quadratic."""
    quadratics = np.empty(len(products))
    for j in range(len(products)):
        own, shared = products[j], pooled[columns[j]]
        quadratics[j] = own[-1, -1]
        for a in range(is_own.size):
            explained = 0.0  # of this regressor's product with the data, by the shared ones
            for b in range(is_own.size):
                if not is_own[b]:
                    explained += own[a, b] * shared[b, -1]
            if is_own[a]:
                coefficients[j, a], variances[j, a] = own[a, -1] - explained, -own[a, a]
            else:
                coefficients[j, a], variances[j, a] = shared[a, -1], -shared[a, a]
                quadratics[j] += shared[a, -1] * (explained - 2 * own[a, -1])
    return quadratics


@compiled
def sweep(matrix: Floats, flags: Mask, wanted: bool, sizes: Floats) -> tuple[float, int]:
    """Sweep the symmetric `matrix` in place on each regressor whose flag is `wanted`.

    Their block becomes minus its inverse, their rows hold their coefficients, and the rest holds
    the cross products of residuals (Goodnight, 1979). A redundant regressor's row becomes 0.
    Returns the block's log determinant and rank. `sizes` is room to work in.
    """
    log_determinant, rank = 0.0, 0
    for k in range(flags.size):
        sizes[k] = matrix[k, k]
    for k in range(flags.size):
        if flags[k] != wanted:
            continue
        inverse = 0.0
        if not matrix[k, k] <= REDUNDANT * sizes[k]:  # a NaN is passed on, and marks a failure
            inverse = 1 / matrix[k, k]
            log_determinant, rank = log_determinant + np.log(matrix[k, k]), rank + 1
        for a in range(len(matrix)):
            for b in range(len(matrix)):
                if a != k and b != k:
                    matrix[a, b] -= matrix[a, k] * matrix[k, b] * inverse
        for a in range(len(matrix)):
            matrix[a, k] = matrix[k, a] = matrix[a, k] * inverse
        matrix[k, k] = -inverse
    return log_determinant, rank
