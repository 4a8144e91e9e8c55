"""Spectra in JSON: the Academy's layout (rawtoaces), or wavelengths beside values.

{"spectral_data": {"index": {"main": ["R", "G"]}, "data": {"main": {"380": [0.1, 0.2], ...}}}}
{"wavelengths": [380, ...], "values": [[0.1, ...], ...], "names": ["R", ...]}
{"wavelengths": [380, ...], "R": [0.1, ...], "G": [0.2, ...]}
{"R": {"380": 0.1, ...}, "G": {"380": 0.2, ...}}
"""

import json
import re
from typing import Any

from scancorrect.errors import ScancorrectError
from scancorrect.formats.tables.columns import is_wavelength_name, wavelength_in
from scancorrect.formats.tables.table import MOST_CELLS, MOST_COLUMNS, Table

__all__ = ["parse_spectral_json"]

_COMMENT = re.compile(r"^[ \t]*+//.*", re.MULTILINE)

_Curves = tuple[list[Any], list[tuple[Any, list[Any]]]]
"""Wavelengths, and each curve's name and values."""


def parse_spectral_json(text: str, source: str) -> Table:
    """A table with a row for each wavelength and a column for each curve."""
    try:
        document = json.loads(_COMMENT.sub("", text))
    except (ValueError, RecursionError) as error:
        cause = "nested too deeply" if isinstance(error, RecursionError) else str(error)[:100]
        raise ScancorrectError(
            f"{source}: the JSON is cut short or damaged ({cause}). Save it again."
        ) from error
    try:
        wavelengths, curves = _curves(document)
        if not (0 < len(curves) <= MOST_COLUMNS and len(wavelengths) * len(curves) <= MOST_CELLS):
            raise ValueError
        columns = [wavelengths, *(values for _, values in curves)]
        rows = [[_cell(value) for value in row] for row in zip(*columns, strict=True)]
        fields = ["nm", *(_cell(name) for name, _ in curves)]
    except (AttributeError, LookupError, TypeError, ValueError, StopIteration) as error:
        raise ScancorrectError(
            f'{source}: this JSON holds no spectra in a known layout. Give "wavelengths", and "values" with '
            "a list of as many numbers for each curve."
        ) from error
    parts = [document, document.get("header"), document.get("spectral_data")]
    facts = [item for part in parts if isinstance(part, dict) for item in part.items()]
    keywords = {key.upper(): value for key, value in facts if isinstance(value, str)}
    return Table(source, fields, rows, (), keywords | {"FORMAT": "JSON"})


def _cell(value: Any) -> str:
    if isinstance(value, list | dict):
        raise TypeError
    return "" if value is None else str(value).encode(errors="replace").decode()


def _curves(document: Any) -> _Curves:
    if "spectral_data" in document:
        part, names = next(iter(document["spectral_data"]["index"].items()))
        data = document["spectral_data"]["data"][part]
        return list(data), list(zip(names, map(list, zip(*data.values(), strict=True)), strict=True))
    key = next((key for key in document if is_wavelength_name(key)), None)
    if key is None:
        return _keyed_by_wavelength(document)
    wavelengths = document[key]
    values = document.get("values", document.get("spectra"))
    if isinstance(values, list):
        values = values if isinstance(values[0], list) else [values]
        if len(values[0]) != len(wavelengths):
            values = list(map(list, zip(*values, strict=True)))
        return wavelengths, list(zip(document.get("names", range(1, len(values) + 1)), values, strict=True))
    named = (values or document).items()
    return wavelengths, [(name, curve) for name, curve in named if isinstance(curve, list) and name != key]


def _keyed_by_wavelength(document: dict[str, Any]) -> _Curves:
    if all(map(wavelength_in, document)):
        document = {"1": document}
    curves = {
        name: curve
        for name, curve in document.items()
        if isinstance(curve, dict) and curve and all(map(wavelength_in, curve))
    }
    wavelengths = list(next(iter(curves.values())))
    return wavelengths, [(name, [curve[band] for band in wavelengths]) for name, curve in curves.items()]
