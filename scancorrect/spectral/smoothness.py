"""The Matérn covariance, which is this project's meaning of "smooth"."""

import numpy as np

__all__ = ["matern", "matern_basis"]


def matern(distance: np.ndarray) -> np.ndarray:
    """The Matérn 5/2 correlation at distances given in length scales."""
    scaled = 5**0.5 * distance
    return (1 + scaled * (1 + scaled / 3)) * np.exp(-scaled)


def matern_basis(points: np.ndarray, length: float, count: int) -> np.ndarray:
    """(points, count) curves whose sum with standard normal weights is a Matérn process of unit variance."""
    variances, curves = np.linalg.eigh(matern(abs(points[:, None] - points) / length))
    return (curves * np.sqrt(np.maximum(variances, 0.0)))[:, ::-1][:, :count]
