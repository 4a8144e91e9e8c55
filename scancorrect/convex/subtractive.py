"""The spectra that absorbing dyes can make: convex in the density Hilbert space (Sharma 2000)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.convex.bounded import bounded_amounts
from scancorrect.convex.sets import ConvexSet

__all__ = ["FLOOR", "SubtractiveSet"]

FLOOR = 1e-12
"""Stands in for values of zero or less, which have no density."""


def _density(points: ArrayLike) -> np.ndarray:
    return -np.log(np.maximum(points, FLOOR))


@dataclass(frozen=True, eq=False)
class SubtractiveSet(ConvexSet):
    """``exp(-(base + c @ dyes))`` with ``lower <= c <= upper`` and ``sum(c) <= total`` (eqs. 16 and 26).

    `base` (N,) and `dyes` (K, N) are natural-logarithm densities. Distance is Euclidean in density (eq. 22).
    The projection is in closed form without bounds (eq. 41) and for orthonormal dyes (eq. 42); otherwise it
    is a small quadratic programme.
    """

    base: ArrayLike
    dyes: ArrayLike
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    total: float = np.inf

    in_density = True

    @cached_property
    def _inverse(self) -> np.ndarray | None:
        """Takes densities to amounts that need only be clipped, if there is such a matrix."""
        dyes = np.asarray(self.dyes, dtype=float)
        unbounded = np.isinf(self.lower).all() and np.isinf(self.upper).all()
        orthonormal = np.abs(dyes @ dyes.T - np.eye(len(dyes))).max() < 1e-12
        return np.linalg.pinv(dyes) if np.isinf(self.total) and (unbounded or orthonormal) else None

    def amounts(self, points: ArrayLike) -> np.ndarray:
        """The dye amounts (..., K) of the nearest spectrum of the set."""
        density = _density(points) - np.asarray(self.base)
        if self._inverse is None:
            return bounded_amounts(self.dyes, density, self.lower, self.upper, self.total)
        return np.clip(density @ self._inverse, np.asarray(self.lower), np.asarray(self.upper))

    def mix(self, amounts: ArrayLike) -> np.ndarray:
        """The spectra (..., N) of dye amounts (..., K)."""
        return np.exp(-(np.asarray(self.base) + np.asarray(amounts) @ np.asarray(self.dyes)))

    def project(self, points: ArrayLike) -> np.ndarray:
        return self.mix(self.amounts(points))

    def separation(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.linalg.norm(_density(first) - _density(second), axis=-1)
