"""Plain tables: CSV, a spreadsheet's text, Wolf Faust's spectral tables, an instrument's listing.

Nothing marks where such a table begins, so its header is found by what it says: it names wavelengths or
colour coordinates, or stands above a column of wavelengths. Lines above it are titles and keywords.
"""

import re
from collections import Counter

from scancorrect.errors import ScancorrectError
from scancorrect.formats.columns import band_columns, find_triple, is_wavelength_name, wavelength_in
from scancorrect.formats.table import (
    MOST_COLUMNS,
    Table,
    is_number,
    keyword_of,
    numbered_lines,
    split_cells,
)

__all__ = ["parse_delimited"]

_MOST_TITLE_LINES = 300
_MOST_CELLS = 8_000_000


def parse_delimited(text: str, source: str) -> Table:
    """The table of a file whose cells are set apart by tabs, semicolons, commas, bars or spaces."""
    lines = numbered_lines(text, source)
    delimiter = _delimiter([line[:2000] for _, line in lines[:: len(lines) // 100 + 1]])
    rows = [split_cells(line.lstrip("# ") if line[0] == "#" else line, delimiter) for _, line in lines]
    comments = [re.match(r"#(?![^ ]*[,;\t])|//", line) is not None for _, line in lines]
    width = _usual_width([row for row, comment in zip(rows, comments, strict=True) if not comment])
    widest = max(map(len, rows), default=0)
    if widest > MOST_COLUMNS or widest * len(rows) > _MOST_CELLS:
        raise ScancorrectError(
            f"{source}: more than {MOST_COLUMNS:,} columns or {_MOST_CELLS:,} cells. Split the file."
        )
    fields, title_lines, start = _header(rows, comments, width, source)
    body = [at for at in range(start, len(rows)) if not comments[at] and rows[at] and rows[at] != fields]
    for end in (0, -1):  # a row of units, a closing remark
        while body and not any(map(is_number, rows[body[end]])) and (end or body[0] < start + 2):
            body.pop(end)
    if body and len(fields) == width - 1 and all(len(rows[at]) == width for at in body):
        fields = ["", *fields]  # R and MATLAB leave the corner out
    for at in body:
        if len(rows[at]) > len(fields) and any(map(is_number, rows[at][len(fields) :])):
            raise ScancorrectError(
                f"{source}, line {lines[at][0]}: {len(rows[at])} values for {len(fields)} columns. "
                "Mend the row, and put in quotes any cell that holds the separator."
            )
    cells = [(rows[at] + [""] * len(fields))[: len(fields)] for at in body]
    keywords = _keywords([line for _, line in lines[:title_lines]])
    return Table(source, fields, cells, [lines[at][0] for at in body], keywords)


def _delimiter(sample: list[str]) -> str | None:
    """The delimiter that yields most numbers. Spaces also occur inside names, so they must win clearly."""

    def score(delimiter: str | None) -> float:
        found = sum(is_number(cell) for line in sample for cell in split_cells(line, delimiter))
        return found / 1.6 if delimiter is None else found

    return max(("\t", ";", ",", "|", None), key=score)


def _usual_width(rows: list[list[str]]) -> int:
    votes: Counter[int] = Counter()
    for row in rows[:: len(rows) // 500 + 1]:
        votes[len(row)] += sum(map(is_number, row[:50]))
    return max(votes, key=lambda width: votes[width], default=0)


def _header(
    rows: list[list[str]], comments: list[bool], width: int, source: str
) -> tuple[list[str], int, int]:
    """The names of the columns, the number of lines above them, and the index of the first row of data."""
    for at, row in enumerate(rows[:_MOST_TITLE_LINES]):
        if len(row) < max(width - 1, 2):
            continue
        below = rows[at + 1] if at + 1 < len(rows) else []
        if not comments[at] and _begins_with_wavelength(row) and _begins_with_wavelength(below):
            above = rows[at - 1] if at else []
            if len(above) >= max(width - 1, 2) and not (comments[at - 1] and len(above) != width):
                return above, at - 1, at
            return ["nm", *map(str, range(1, max(width, len(row))))], at, at
        if _names_columns(row) and any(sum(map(is_number, later)) > 1 for later in rows[at + 1 : at + 4]):
            return row, at, at + 1
    raise ScancorrectError(
        f"{source}: no table of colours or spectra was found. Give a CGATS, CxF3 or JSON file, or a table "
        "with a header row that names wavelengths in nm, or L, a, b, or X, Y, Z, or R, G, B."
    )


def _begins_with_wavelength(row: list[str]) -> bool:
    return len(row) > 1 and wavelength_in(row[0]) is not None and any(map(is_number, row[1:]))


def _names_columns(row: list[str]) -> bool:
    return (
        len(band_columns(row)) >= max(2, min(len(row) / 2, 8))
        or any(find_triple(row, kind) for kind in ("lab", "xyz", "rgb", "lch", "xyy"))
        or (any(map(is_wavelength_name, row[:3])) and (len(row) > 2 or not is_number(row[1])))
    )


def _keywords(titles: list[str]) -> dict[str, str]:
    pairs = [keyword_of(line.lstrip("#/ ")) for line in titles]
    kind = next((key for key, _ in pairs if re.match(r"IT8|CGATS", key)), "TABLE")
    return {key: value for key, value in pairs if key and value} | {"FORMAT": kind}
