"""The spectral densities of a film's or paper's dyes, as traced from a datasheet.

Either three columns (dye, nm, density) with each dye at its own wavelengths, or an ordinary table of spectra.
"""

import re

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.files import PathLike
from scancorrect.formats.tables.columns import plain_name
from scancorrect.formats.tables.curves import Curves, curves_in, on_one_grid
from scancorrect.formats.tables.reader import read_table
from scancorrect.formats.tables.table import Table, shown
from scancorrect.spectral.spectra import Spectra

__all__ = ["dyes_in", "holds_dyes", "is_dye_table", "read_dyes"]

_MOST_DYES = 16
_DENSEST = 6.0
_NOT_A_DYE = re.compile(r"BASE|D?MIN|MINIMUM(DENSITY)?|(VISUAL|MIDSCALE)?NEUTRAL")


def read_dyes(path: PathLike) -> Spectra:
    """Base-10 densities, a row for each dye. A datasheet's curves of the base and of neutral are left out.

    Dyes traced at different wavelengths are joined by straight lines on a 1 nm grid over their whole range,
    and each holds its end values.
    """
    return dyes_in(read_table(path))


def holds_dyes(path: PathLike) -> bool:
    """Whether a file has dye densities rather than the spectra of samples."""
    return is_dye_table(read_table(path))


def _dye_curves(table: Table) -> Curves:
    return [curve for curve in curves_in(table) if not _NOT_A_DYE.fullmatch(plain_name(curve[0]))]


def is_dye_table(table: Table) -> bool:
    """Whether a table has a few curves that are called dyes or densities, or a cyan that peaks in the red."""
    curves = _dye_curves(table)
    if not 0 < len(curves) <= _MOST_DYES:
        return False
    if table.speaks_of(r"^dyes?$|dye densit") or all("DYE" in plain_name(name) for name, *_ in curves):
        return True
    if table.speaks_of(r"densit|absorbance") and not table.speaks_of(r"flux|power"):
        return len(curves) <= 6
    cyan = [curve for curve in curves if plain_name(curve[0]) in ("C", "CYAN") and len(curve[1])]
    if len(curves) > 6 or not cyan:
        return False
    blue, red = np.interp([480, 650], *cyan[0][1:])
    return bool(blue < red <= _DENSEST)


def dyes_in(table: Table) -> Spectra:
    """The dyes of a table."""
    curves = _dye_curves(table)
    if not 0 < len(curves) <= _MOST_DYES:
        raise ScancorrectError(
            f"{table.source}: {len(curves)} curves, where 1 to {_MOST_DYES} dyes are read. "
            "Give the columns dye, nm and density, or a column of wavelengths and one for each dye."
        )
    for name, bands, values in curves:
        if len(bands) < 4:
            raise ScancorrectError(
                f"{table.source}: dye {shown(name)} has only {len(bands)} points. Check the spelling of its "
                "name in every row, and trace it across the visible range."
            )
        if not (values.min() > -0.5 and 0 < values.max() <= _DENSEST):
            raise ScancorrectError(
                f"{table.source}: dye {shown(name)} runs from {values.min():g} to {values.max():g}, which "
                f"are not densities. Give base-10 densities, from 0 to {_DENSEST:g}."
            )
    return on_one_grid(curves, table)
