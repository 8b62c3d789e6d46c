"""Eigenvalues in a fixed order, with those that rounding has moved off the imaginary axis put back."""

import numpy as np
from scipy import linalg

from pidsynth._arrays import EPS, Array
from pidsynth.analysis.system import balance


def rounding(a: Array) -> float:
    """How far rounding alone can move a well-conditioned eigenvalue of a balanced matrix."""
    return 8 * EPS * float(np.linalg.norm(a, 1)) if len(a) else 0.0


def rightmost_first(roots: Array, a: Array) -> Array:
    """Roots that were computed from the matrix `a`, cleaned and sorted."""
    roots = np.asarray(roots, complex)
    roots = np.where(np.abs(roots.real) <= rounding(a), 0.0, roots.real) + 1j * roots.imag
    return roots[np.lexsort((-roots.imag, -roots.real))]


def eigenvalues(a: Array) -> Array:
    """The eigenvalues, rightmost first."""
    a = balance(a)[0]
    return rightmost_first(np.linalg.eigvals(a), a)


def abscissa_bound(a: Array) -> float:
    """The furthest right that an eigenvalue may lie, once each is given its rounding error."""
    if not len(a):
        return -np.inf
    a = balance(a)[0]
    roots, left, right = linalg.eig(a, left=True)
    overlap = np.maximum(np.abs(np.sum(left.conj() * right, axis=0)), 1e-30)
    error = EPS * np.linalg.norm(a, 1) / overlap
    # The first-order estimate is far too large inside a cluster, which moves as a k-th root instead.
    for i in np.flatnonzero(error > 1e-3 * np.abs(roots)):
        gaps = np.sort(np.abs(roots - roots[i]))
        k = int(np.sum(gaps <= 1e-2 * abs(roots[i])))
        if k > 1:
            size = abs(roots[i])
            error[i] = min(error[i], gaps[k - 1] + size * (rounding(a) / max(size, 1e-300)) ** (1 / k))
    return float(np.max(roots.real + error))
