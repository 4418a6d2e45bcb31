"""P = (HᵀR⁻¹H)⁻¹ for a great many small matrices at once."""

import numpy as np
from jaxtyping import Bool, Float

# A matrix is lifted by this share of its trace, so that its inverse always exists. A variance
# within a factor of 100 of what the lift alone would give marks a quantity as not observed.
LIFT = 1e-14
UNOBSERVED = 0.01 / LIFT


def covariances(
    rows: Float[np.ndarray, "unknown layout loss port sample"], prior: float
) -> tuple[
    Float[np.ndarray, "unknown unknown layout loss sample"],
    Bool[np.ndarray, "3 layout loss sample"],
]:
    """P from the rows of R^(-1/2) H, and whether each of α, β and q is observed.

    `prior` is added to the information about a fourth unknown.
    """
    size = len(rows)
    matrix = {
        (i, j): np.einsum("lxps,lxps->lxs", rows[i], rows[j])
        for i in range(size)
        for j in range(i + 1)
    }
    trace = matrix[0, 0] + matrix[1, 1] + matrix[2, 2] + 1e-30
    for i in range(size):
        matrix[i, i] += LIFT * trace + prior * (i == 3)

    # Cholesky's L and then L⁻¹, entry by entry: ten times faster than a LAPACK call per matrix.
    lower: dict[tuple[int, int], np.ndarray] = {}
    inverse = np.zeros((size, size, *trace.shape))
    for i in range(size):
        for j in range(i):
            known = sum(lower[i, k] * lower[j, k] for k in range(j))
            lower[i, j] = (matrix[i, j] - known) * inverse[j, j]
        pivot = matrix[i, i] - sum(lower[i, k] ** 2 for k in range(i))
        inverse[i, i] = 1 / np.sqrt(np.maximum(pivot, LIFT * trace))
        for j in range(i):
            inverse[i, j] = -sum(lower[i, k] * inverse[k, j] for k in range(j, i)) * inverse[i, i]
    covariance = np.empty_like(inverse)
    for i, j in matrix:
        covariance[i, j] = covariance[j, i] = sum(
            inverse[k, i] * inverse[k, j] for k in range(i, size)
        )
    observed = covariance[range(size), range(size)] * trace < UNOBSERVED
    # With no prior, an unseen fourth unknown leaves no one solution.
    return covariance, observed[:3] & (bool(prior) | observed[3:].all(axis=0))
