"""Media and targets, in all the forms that the workflows take."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scancorrect.calibration.storage import holds_calibration, load
from scancorrect.chart.patches import Patches
from scancorrect.errors import ScancorrectError
from scancorrect.files import PathLike
from scancorrect.formats.dyes import holds_dyes, read_dyes
from scancorrect.formats.spectra import read_spectra
from scancorrect.media.catalogue import builtin_media, builtin_medium
from scancorrect.media.fit import medium_from_dyes, medium_from_spectra
from scancorrect.media.medium import Medium
from scancorrect.spectral.spectra import Spectra

__all__ = ["MediumLike", "TargetLike", "read_medium", "scans_of"]

MediumLike = PathLike | Spectra | Medium
TargetLike = PathLike | np.ndarray | Sequence[PathLike | np.ndarray] | Patches


def scans_of(target: TargetLike | None) -> list[object]:
    """The one or more things that a target was given as."""
    return list(target) if isinstance(target, list | tuple) else [target]


def read_medium(medium: MediumLike) -> Medium:
    """A medium from a built-in name, spectra, or a file of spectra, dye curves or a calibration."""
    if isinstance(medium, Medium):
        return medium
    if isinstance(medium, Spectra):
        return medium_from_spectra(medium)
    if isinstance(medium, str):
        built_in = medium.lower() in {entry.name for entry in builtin_media()}
        if built_in or not (os.path.exists(medium) or "." in medium or os.sep in medium):  # noqa: PTH110
            return builtin_medium(medium)
    if holds_calibration(medium):
        if (stored := load(medium).medium) is None:
            raise ScancorrectError(
                f"{medium}: this calibration has no medium. Name a built-in one, or spectra."
            )
        return stored
    if holds_dyes(medium):
        return medium_from_dyes(read_dyes(medium), name=Path(medium).name)
    return medium_from_spectra(read_spectra(medium), name=Path(medium).name)
