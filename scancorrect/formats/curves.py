"""The spectra in a table, whichever way they run, and their scale."""

import re
from dataclasses import dataclass

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.formats.columns import (
    band_columns,
    find_column,
    id_columns,
    is_wavelength_name,
    plain_name,
    wavelength_in,
)
from scancorrect.formats.table import Table, is_number, shown
from scancorrect.spectral.spectra import Spectra

__all__ = ["Curves", "as_reflectances", "curves_in", "described_as", "spectra_in", "wavelength_column"]

_MOST_BANDS = 5000
_BRIGHTEST = 2.0
"""No reflectance is higher, even with optical brighteners; larger values are percentages."""

Curves = list[tuple[str, np.ndarray, np.ndarray]]
"""Each curve's name, its own rising wavelengths, and its values."""


@dataclass(frozen=True)
class _Grid:
    names: list[str]
    wavelengths: np.ndarray
    values: np.ndarray
    """(curves, bands), NaN where a cell is blank."""


def described_as(table: Table, pattern: str) -> bool:
    """Whether the names of the columns, or the keywords on quantity and unit, match a pattern."""
    keys = ("QUANTITY", "UNIT", "UNITS", "SPECTRAL_UNITS", "YUNITS")
    words = [*table.fields[:100], *(table.keywords.get(key, "") for key in keys)]
    return any(re.search(pattern, word[:200], re.IGNORECASE) for word in words)


def wavelength_column(table: Table) -> int | None:
    """The column of wavelengths, if the spectra run down the table."""
    named = next((at for at, name in enumerate(table.fields[:3]) if is_wavelength_name(name)), None)
    column = named or 0
    cells = table.cells(column)
    in_nm = [wavelength_in(cell) is not None for cell in cells]
    if named is not None:
        if len(band_columns(table.fields)) < 2 or sum(in_nm) > len(cells) / 2:
            return column
    elif (
        len(cells) > 1
        and all(in_nm)
        and find_column(table.fields[:1], r"\w*(ID|NAME|NO|SAMPLE|PATCH)") is None
    ):
        return column if len(band_columns(table.fields)) < 8 else None
    return None


def curves_in(table: Table) -> Curves:
    """Every curve of a table, without its gaps; none if the table has no spectra."""
    column = wavelength_column(table)
    if column is not None and (curves := _listed(table, column)):
        return curves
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
    """The spectra of a table as they are written, which must share their wavelengths."""
    curves = curves_in(table)
    if not curves:
        return None
    wavelengths = np.unique(np.concatenate([bands for _, bands, _ in curves]))
    for name, bands, _ in curves:
        if len(bands) < len(wavelengths):
            raise ScancorrectError(
                f"{table.source}: {shown(name)} has no value at {np.setdiff1d(wavelengths, bands)[0]:g} nm. "
                "Fill it in, or remove that curve or that wavelength."
            )
    _check_wavelengths(wavelengths, table)
    return Spectra(
        wavelengths, np.array([values for *_, values in curves]), tuple(name for name, *_ in curves)
    )


def _check_wavelengths(rising: np.ndarray, table: Table) -> None:
    if not 2 <= len(rising) <= _MOST_BANDS:
        raise ScancorrectError(
            f"{table.source}: {len(rising):,} wavelengths, where 2 to {_MOST_BANDS:,} are read. Check the file."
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
    if (differs := (wavelengths != wavelengths[0]).any(axis=1) | (wavelengths < 150).any(axis=1)).any():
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


def _listed(table: Table, column: int) -> Curves:
    """Three columns, a point in each row: the curve's name, the wavelength and the value."""
    if len(table.fields) != 3:
        return []
    others = sorted({0, 1, 2} - {column}, key=lambda at: is_number(table.rows[0][at]))
    names = table.cells(others[0])
    if len(set(names)) > len(names) / 2 or (others[0] > column and is_number(names[0])):
        return []
    points: dict[str, list[tuple[float, float]]] = {}
    values = table.numbers(others[1:])[:, 0]
    for name, wavelength, value in zip(names, _wavelengths_down(table, column), values, strict=True):
        points.setdefault(name, []).append((wavelength, value))
    curves = []
    for name, pairs in points.items():
        wavelengths, heights = np.array(pairs).T
        bands, which = np.unique(wavelengths, return_inverse=True)  # traced curves repeat a wavelength
        curves.append((name, bands, np.bincount(which, heights) / np.bincount(which)))
    return curves


def as_reflectances(
    spectra: Spectra, table: Table, *, full_scale: float | None = None
) -> tuple[Spectra, str]:
    """Spectra as fractions, and how they were written. `full_scale` is what a perfect white has, if known."""
    values = spectra.values
    if described_as(table, r"^(spectral |optical |diffuse )*(density|absorbance)\b"):
        values, written = 10.0 ** -np.clip(values, -1, 10), "densities"
    else:
        full_scale = full_scale or _full_scale(spectra, table)
        values, written = values / full_scale, "fractions" if full_scale == 1 else "percentages"
    seen = np.where((spectra.wavelengths >= 400) & (spectra.wavelengths <= 700), values, 0.0)
    if seen.max() > _BRIGHTEST or seen.min() < -0.1:
        row, band = np.unravel_index(np.abs(seen - 0.95).argmax(), seen.shape)
        raise ScancorrectError(
            f"{table.source}: {shown(spectra.names[row])} has {spectra.values[row, band]:g} at "
            f"{spectra.wavelengths[band]:g} nm, which is no reflectance or transmittance among {written}. "
            "Correct it, or check that the file is not a lamp's or a sensor's."
        )
    return Spectra(spectra.wavelengths, np.clip(values, 0, _BRIGHTEST), spectra.names), written


def _full_scale(spectra: Spectra, table: Table) -> float:
    if any(cell.endswith("%") for row in table.rows[:3] for cell in row[1:] if is_number(cell)):
        return 1.0  # `Table.numbers` has divided them
    visible = (spectra.wavelengths >= 400) & (spectra.wavelengths <= 700)
    values = spectra.values[:, visible] if visible.any() else spectra.values
    high = values > _BRIGHTEST
    if high.any():
        is_slip = high.sum() <= 2 and (values > 0.05).sum() > 100 * high.sum()
        return 1.0 if is_slip else 100.0
    says_percent = described_as(table, r"%|percent|_PCT") or table.keywords.get("SPECTRAL_NORM", "")[:4] in (
        "100",
        "100.",
    )
    return 100.0 if says_percent else 1.0
