"""The spectra in a table, whichever way they run."""

import re
from dataclasses import dataclass

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.formats.tables.columns import (
    band_columns,
    id_columns,
    is_id_name,
    is_wavelength_name,
    plain_name,
    wavelength_in,
)
from scancorrect.formats.tables.table import MOST_CELLS, Table, is_blank, is_number, shown
from scancorrect.spectral.spectra import Spectra

__all__ = [
    "Curves",
    "counts_photons",
    "curves_in",
    "is_relative",
    "on_one_grid",
    "spectra_in",
    "wavelength_column",
]

_MOST_BANDS = 5000
_MOST_CHANNELS = 16

Curves = list[tuple[str, np.ndarray, np.ndarray]]
"""Each curve's name, its own rising wavelengths, and its values."""


@dataclass(frozen=True)
class _Grid:
    names: list[str]
    wavelengths: np.ndarray
    values: np.ndarray
    """(curves, bands), NaN where a cell is blank."""


def counts_photons(table: Table) -> bool:
    """Whether a table gives a light as photons, not as power."""
    return table.speaks_of(r"photon (irradiance|radiance|flux)|^photons\b|\b(micro|[uµμ])mol|\bquanta\b")


def is_relative(table: Table, spectra: Spectra) -> bool:
    """Whether the spectra of a table are by all signs those of lights or sensors, not of samples."""
    if table.keywords["FORMAT"] == "SPECT":
        return not table.speaks_of(r"^(reflective|transmissive)")
    names = {plain_name(name) for name in spectra.names}
    if names in ({"R", "G", "B"}, {"RED", "GREEN", "BLUE"}) or names <= {
        "LAMP",
        "LIGHT",
        "ILLUMINANT",
        "SPD",
    }:
        return True
    words = r"radiance|\bpower\b|emission|sensitivit|responsivit|^relative$"
    return len(spectra) <= _MOST_CHANNELS and (table.speaks_of(words) or counts_photons(table))


def wavelength_column(table: Table) -> int | None:
    """The column of wavelengths, if the spectra run down the table."""
    named = next((at for at, name in enumerate(table.fields[:6]) if is_wavelength_name(name)), None)
    in_nm = [wavelength_in(cell) is not None for cell in table.cells(named or 0)[:1000]]
    bands = len(band_columns(table.fields))
    if named is not None:
        return named if bands < 2 or sum(in_nm) > len(in_nm) / 2 else None
    return 0 if len(in_nm) > 1 and all(in_nm) and not is_id_name(table.fields[0]) and bands < 8 else None


def curves_in(table: Table) -> Curves:
    """Every curve of a table, without its gaps; none if the table has no spectra."""
    column = wavelength_column(table)
    if listed := _listed_columns(table, column):
        return _listed(table, *listed)
    grid = _down(table, column) if column is not None else _paired(table) or _across(table)
    if grid is None:
        return []
    order = np.argsort(grid.wavelengths)
    wavelengths, values = grid.wavelengths[order], grid.values[:, order]
    _check_wavelengths(wavelengths, table)
    known = ~np.isnan(values)
    return [
        (name, wavelengths[mask], row[mask])
        for name, row, mask in zip(grid.names, values, known, strict=True)
    ]


def spectra_in(table: Table) -> Spectra | None:
    """The spectra of a table as they are written. Only curves listed point by point may differ in grid."""
    curves = curves_in(table)
    if not curves:
        return None
    if _listed_columns(table, wavelength_column(table)) is None:
        wavelengths = np.unique(np.concatenate([bands for _, bands, _ in curves]))
        for name, bands, _ in curves:
            if len(bands) < len(wavelengths):
                raise ScancorrectError(
                    f"{table.source}: {shown(name)} has no value at {np.setdiff1d(wavelengths, bands)[0]:g} "
                    "nm. Fill it in, or remove that curve or that wavelength."
                )
    return on_one_grid(curves, table)


def on_one_grid(curves: Curves, table: Table) -> Spectra:
    """Curves on their common grid; or else joined by straight lines at 1 nm, each holding its end values."""
    for _, bands, _ in curves:
        _check_wavelengths(bands, table)
    grid = curves[0][1]
    if not all(np.array_equal(bands, grid) for _, bands, _ in curves):
        first, last = min(bands[0] for _, bands, _ in curves), max(bands[-1] for _, bands, _ in curves)
        grid = np.arange(np.floor(first), np.ceil(last) + 1)
    if len(grid) * len(curves) > MOST_CELLS:
        raise ScancorrectError(
            f"{table.source}: more than {MOST_CELLS:,} values on one grid. Split the file."
        )
    values = np.array([np.interp(grid, bands, heights) for _, bands, heights in curves])
    return Spectra(grid, values, tuple(name for name, *_ in curves))


def _check_wavelengths(rising: np.ndarray, table: Table) -> None:
    if not 2 <= len(rising) <= _MOST_BANDS:
        raise ScancorrectError(
            f"{table.source}: a curve has {len(rising):,} wavelengths, where 2 to {_MOST_BANDS:,} are read. "
            "Check the file."
        )
    if (repeated := rising[1:][np.diff(rising) == 0]).size:
        raise ScancorrectError(f"{table.source}: {repeated[0]:g} nm stands twice. Keep one of them.")


def _row_names(table: Table) -> list[str]:
    columns = id_columns(table)
    columns.sort(key=lambda column: all(map(is_number, table.cells(column))))
    cells = table.cells(columns[0]) if columns else [""] * len(table.rows)
    return [_unguarded(cell) or str(row) for row, cell in enumerate(cells, 1)]


def _unguarded(name: str) -> str:
    """A name without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=[-+=@#/])", "", name)


def _across(table: Table) -> _Grid | None:
    bands = band_columns(table.fields)
    if len(bands) < 2:
        return None
    for at in range(max(min(bands) - 1, 1), min(max(bands) + 2, len(table.fields))):
        name = table.fields[at]
        is_inside = min(bands) < at < max(bands) and at - 1 in bands and at + 1 in bands
        is_garbled = is_blank(name) or re.search(r"^#|^inf$|(?<![a-z\d])\d{3}(?!\d)", name, re.IGNORECASE)
        if at not in bands and (is_inside or is_garbled) and is_number(table.rows[0][at]):
            raise ScancorrectError(
                f"{table.source}: column {at + 1} stands among the spectral columns, but its name "
                f"{shown(name)} is not a wavelength. Correct the header."
            )
    wavelengths = np.array(list(bands.values()))
    ends = [table.keywords.get(f"SPECTRAL_{end}_NM", "").replace(",", ".") for end in ("START", "END")]
    if all(re.fullmatch(r"[0-9]{3,4}(\.[0-9]*)?", end) for end in ends):
        exact = np.linspace(float(ends[0]), float(ends[1]), len(bands))
        if np.abs(exact - wavelengths).max() < 1:  # Argyll rounds the names of its 3.33 nm bands
            wavelengths = exact
    return _Grid(_row_names(table), wavelengths, table.numbers(list(bands), blanks=True))


def _paired(table: Table) -> _Grid | None:
    """CGATS's own form: a SPECTRAL_NM column before each SPECTRAL_DEC or SPECTRAL_PCT."""
    columns = [at for at, name in enumerate(table.fields[:-1]) if plain_name(name) == "SPECTRALNM"]
    if not columns:
        return None
    wavelengths = table.numbers(columns)
    differs = ((wavelengths != wavelengths[0]) | (wavelengths < 150) | (wavelengths > 3000)).any(axis=1)
    if differs.any():
        raise ScancorrectError(
            f"{table.place(int(differs.argmax()))}: SPECTRAL_NM must be the same wavelengths, in nm, in "
            "every row. Mend the row."
        )
    return _Grid(_row_names(table), wavelengths[0], table.numbers([at + 1 for at in columns], blanks=True))


def _wavelengths_down(table: Table, column: int) -> np.ndarray:
    named = [wavelength_in(cell) for cell in table.cells(column)]
    if None not in named:
        return np.array(named)
    values = table.numbers([column])[:, 0]
    for unit in (1, 1000, 0.1):  # nanometres, micrometres, ångströms
        if values.min() * unit >= 150 and values.max() * unit <= 3000:
            return np.round(values * unit, 6)
    row = int(((values < 150) | (values > 3000)).argmax())
    raise ScancorrectError(f"{table.place(row)}: {values[row]:g} is not a wavelength in nm. Correct it.")


def _down(table: Table, column: int) -> _Grid | None:
    columns = [at for at in range(column + 1, len(table.fields)) if any(map(is_number, table.cells(at)))]
    if not columns:
        return None
    wavelengths = _wavelengths_down(table, column)
    for at in [at for at in columns if is_wavelength_name(table.fields[at])]:
        if not np.array_equal(_wavelengths_down(table, at), wavelengths):
            raise ScancorrectError(
                f"{table.source}: its columns of wavelengths differ. Put the curves on one grid, or list "
                "them in three columns: name, nm, value."
            )
        columns.remove(at)
    names = [_unguarded(table.fields[at]) or str(count) for count, at in enumerate(columns, 1)]
    return _Grid(names, wavelengths, table.numbers(columns, blanks=True).T)


def _listed_columns(table: Table, column: int | None) -> tuple[int, int, int] | None:
    """The columns of names, wavelengths and values, if each row is one point of one curve."""
    if column is None or not 3 <= len(table.fields) <= 6:
        return None
    others = [at for at in range(len(table.fields)) if at != column]
    numeric = [at for at in others if any(map(is_number, table.cells(at)))]
    repeating = [
        at for at in others if all(table.cells(at)) and len(set(table.cells(at))) <= len(table.rows) / 2
    ]
    names = next(
        (at for at in sorted(repeating, key=numeric.count) if at < column or at not in numeric), None
    )
    values = sorted((at for at in numeric if at != names), key=lambda at: at < column)
    if names is None or not values:
        return None
    if len(values) > 1 and len(set(table.cells(names))) == 1:
        return None
    return names, column, values[0]


def _listed(table: Table, names: int, wavelengths: int, values: int) -> Curves:
    points: dict[str, list[tuple[float, float]]] = {}
    pairs = zip(_wavelengths_down(table, wavelengths), table.numbers([values])[:, 0], strict=True)
    for name, pair in zip(table.cells(names), pairs, strict=True):
        points.setdefault(name, []).append(pair)
    curves = []
    for name, listed in points.items():
        places, heights = np.array(listed).T
        bands, which = np.unique(places, return_inverse=True)  # traced curves repeat a wavelength
        curves.append((name, bands, np.bincount(which, heights) / np.bincount(which)))
    return curves
