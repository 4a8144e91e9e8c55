"""The spectra that a film, paper or set of inks can produce."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.spectral.spectra import Spectra

__all__ = ["Medium"]


@dataclass(frozen=True, eq=False)
class Medium:
    """A subtractive medium (Sharma 2000, eq. 16) under a surface that reflects a little of all light::

    reflectance = surface + exp(-(base + amounts @ dyes))
    """

    name: str
    wavelengths: np.ndarray
    base: np.ndarray
    dyes: np.ndarray
    surface: float = 0.0

    def spectra(self, amounts: ArrayLike) -> Spectra:
        """The reflectances of dye amounts (samples, dyes)."""
        return Spectra(self.wavelengths, self.surface + np.exp(-self.base - np.asarray(amounts) @ self.dyes))
