"""CIELAB in plain NumPy, for the paths that cannot wait for colour-science to import."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["D50_WHITE", "compress", "expand", "lab_to_xyz", "xyz_to_lab"]

D50_WHITE = np.array([0.9642, 1.0, 0.8249])
"""The white of ICC profiles and of chart references: D50 and the 2° observer, with Y = 1."""
D50_WHITE.flags.writeable = False

_KNEE = 6 / 29
_TO_LAB = np.array([[0.0, 500.0, 0.0], [116.0, -500.0, 200.0], [0.0, 0.0, -200.0]])
_BLACK = np.array([16.0, 0.0, 0.0])


def compress(ratio: ArrayLike) -> np.ndarray:
    """CIELAB's f: a cube root with a straight toe, which continues below zero."""
    ratio = np.asarray(ratio, dtype=float)
    return np.where(ratio > _KNEE**3, np.cbrt(ratio), ratio / (3 * _KNEE**2) + 4 / 29)


def expand(compressed: ArrayLike) -> np.ndarray:
    """The inverse of `compress`."""
    compressed = np.asarray(compressed, dtype=float)
    return np.where(compressed > _KNEE, compressed**3, 3 * _KNEE**2 * (compressed - 4 / 29))


def xyz_to_lab(xyz: ArrayLike, white: ArrayLike = D50_WHITE) -> np.ndarray:
    """L*a*b* of XYZ (..., 3), where the white has Y = 1."""
    return compress(np.asarray(xyz) / np.asarray(white)) @ _TO_LAB - _BLACK


def lab_to_xyz(lab: ArrayLike, white: ArrayLike = D50_WHITE) -> np.ndarray:
    """The inverse of `xyz_to_lab`."""
    return expand((np.asarray(lab) + _BLACK) @ np.linalg.inv(_TO_LAB)) * np.asarray(white)
