"""What is known of a chart's patches: their colours, their readings, or both."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.spectral.spectra import Spectra

__all__ = ["Patches", "canonical_id"]


def canonical_id(name: str) -> str:
    """One spelling for each patch: "a01" is "A1", "Dmin" is "GS0" and "Dmax" is "GS23"."""
    name = re.sub(r"(?<!\d)0+(?=\d)", "", name.strip().upper())
    return {"DMIN": "GS0", "DMAX": "GS23"}.get(name, name)


@dataclass(frozen=True, eq=False)
class Patches:
    """A reference file, the readings of a scan, or the two joined.

    Attributes
    ----------
    ids
        Unique, and spelt as `canonical_id` does.
    xyz
        (patches, 3) under D50 and the 2° observer, with Y = 1 for a perfect diffuser.
    spectra
        Reflectances or transmittances in 0..1, one a patch.
    rgb
        (patches, 3) values as stored in the scan, as fractions of the largest.
    spread
        (patches, 3) standard deviation of the pixels of each patch, on the scale of `rgb`.
    flaws
        For patches that should not be trusted, the reason by id: "clipped" or "uneven".
    keywords
        The header of the file, with keys in capitals. FORMAT holds its first word, such as "IT8.7/1".
    source
        The file's name, for messages.
    notes
        What the user should know of how the file was understood.
    """

    ids: tuple[str, ...]
    xyz: np.ndarray | None = None
    spectra: Spectra | None = None
    rgb: np.ndarray | None = None
    spread: np.ndarray | None = None
    flaws: Mapping[str, str] = field(default_factory=dict)
    keywords: Mapping[str, str] = field(default_factory=dict)
    source: str = "the patches"
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.ids)

    def take(self, rows: ArrayLike) -> "Patches":
        """The patches at these indices, or where this mask is true."""
        indices = np.arange(len(self))[np.asarray(rows)]
        ids = tuple(self.ids[row] for row in indices)
        return replace(
            self,
            ids=ids,
            xyz=None if self.xyz is None else self.xyz[indices],
            spectra=None if self.spectra is None else self.spectra.take(indices),
            rgb=None if self.rgb is None else self.rgb[indices],
            spread=None if self.spread is None else self.spread[indices],
            flaws={name: self.flaws[name] for name in ids if name in self.flaws},
        )
