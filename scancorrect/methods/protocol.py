"""What a method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scancorrect.device.scanner import Scanner
from scancorrect.media.medium import Medium
from scancorrect.progress import Progress
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import Viewing

__all__ = ["Estimate", "Method", "Problem", "Solver", "Training"]


@dataclass(frozen=True, eq=False)
class Training:
    """A target's linear `readings` (patches, channels), its `xyz` in the viewing light, and its `spectra`.

    `own` says that the originals are made of the same medium as the target.
    """

    readings: np.ndarray
    xyz: np.ndarray
    spectra: Spectra
    own: bool = False


@dataclass(frozen=True, eq=False)
class Problem:
    """All that is known. A method that lacks something it needs raises `ScancorrectError`."""

    scanner: Scanner
    viewing: Viewing
    medium: Medium | None = None
    training: Training | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """Finite `lab` (readings, 3); where the method has them, `spectra` and an `uncertainty` in ΔE*ab."""

    lab: np.ndarray
    spectra: Spectra | None = None
    uncertainty: np.ndarray | None = None


Solver = Callable[[np.ndarray, Progress], Estimate]
"""Takes linear readings (n, channels), which may lie below 0 or above 1. A LUT's nodes come in C order."""

Method = Callable[[Problem], Solver]
