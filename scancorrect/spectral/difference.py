"""Colour differences between L*a*b* values."""

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.spectral.colour_science import colour

__all__ = ["delta_e_00", "delta_e_ab"]


def delta_e_00(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """CIEDE2000 between colours (..., 3)."""
    return np.asarray(colour().difference.delta_E_CIE2000(first, second))


def delta_e_ab(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """ΔE*ab, the Euclidean distance of CIE 1976."""
    return np.linalg.norm(np.asarray(first) - np.asarray(second), axis=-1)
