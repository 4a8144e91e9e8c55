"""Spectra to and from files: CSV with wavelengths across or down, CGATS, CxF3 and JSON."""

import csv
import os
import warnings
from pathlib import Path
from typing import Literal

from scancorrect.errors import ScancorrectError, ScancorrectWarning
from scancorrect.files import PathLike, whole_file
from scancorrect.formats.tables.colours import colours_in
from scancorrect.formats.tables.curves import counts_photons, spectra_in
from scancorrect.formats.tables.reader import read_table
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import standard_illuminant

__all__ = ["read_illuminant", "read_spectra", "write_spectra"]


def read_spectra(path: PathLike, *, kind: Literal["reflectance", "relative"] = "reflectance") -> Spectra:
    """The named spectra of a file.

    Parameters
    ----------
    kind
        "reflectance", for samples and filters, brings percentages to fractions. "relative", for lamps and
        sensitivities, leaves the scale alone, except that a lamp in photons is turned into power.
    """
    if kind not in ("reflectance", "relative"):
        raise ScancorrectError(f"{kind!r} is no kind of spectra. Choose 'reflectance' or 'relative'.")
    table = read_table(path)
    spectra = spectra_in(table)
    if spectra is None:
        raise ScancorrectError(
            f"{path}: there are no spectra in this file. Give one whose header row or first column holds "
            "wavelengths in nm, such as a chart's spectral reference."
        )
    if kind == "relative":
        per_photon = 560 / spectra.wavelengths if counts_photons(table) else 1.0
        return Spectra(spectra.wavelengths, spectra.values * per_photon, spectra.names)
    colours = colours_in(table, spectra, need_xyz=False)
    if colours.spectra is None:
        raise ScancorrectError(f"{path}: {colours.doubts[0]}")
    for doubt in colours.doubts:
        warnings.warn(f"{path}: {doubt}", ScancorrectWarning, stacklevel=2)
    return colours.spectra


def read_illuminant(light: str | PathLike | Spectra) -> Spectra:
    """One spectrum of relative power, from a CIE illuminant's name, a file, or a spectrum."""
    if isinstance(light, Spectra):
        spectra, source = light, "The light"
    elif isinstance(light, str) and not os.path.isfile(light):  # noqa: PTH113  Path raises on long names
        return standard_illuminant(light)
    else:
        spectra, source = read_spectra(light, kind="relative"), str(light)
        spectra = Spectra(spectra.wavelengths, spectra.values, (Path(light).stem,) * len(spectra))
    if len(spectra) != 1:
        raise ScancorrectError(
            f"{source}: {len(spectra)} spectra, where a light has one. Keep only that one."
        )
    if spectra.values.max() <= 0 or spectra.values.min() < -0.1 * spectra.values.max():
        raise ScancorrectError(f"{source}: a light's power cannot be zero or negative. Check the spectrum.")
    return Spectra(spectra.wavelengths, spectra.values.clip(min=0), spectra.names)


def write_spectra(path: PathLike, spectra: Spectra) -> None:
    """Write CSV with a row for each spectrum. A name that a spreadsheet would run gets an apostrophe."""
    with whole_file(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["name", *(f"{wavelength:.10g}" for wavelength in spectra.wavelengths)])
        for name, values in zip(spectra.names, spectra.values, strict=True):
            name = " ".join(name.split())
            guard = "'" if name.startswith(("=", "+", "-", "@", "#", "//")) else ""
            writer.writerow([guard + name, *(f"{value:.8g}" for value in values)])
