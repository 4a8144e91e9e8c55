"""CGATS.17 and its relatives: IT8.7 references, Argyll's .ti3 and .sp, and instruments' exports.

A file is one or more tables. Each has a header of `KEYWORD value` lines, the names of its columns between
BEGIN_DATA_FORMAT and END_DATA_FORMAT, and its rows between BEGIN_DATA and END_DATA. The standard sets cells
apart by white space; real files also have tabs around names with spaces, and a spreadsheet's commas.
"""

import re
from collections.abc import Iterator

from scancorrect.errors import ScancorrectError
from scancorrect.formats.tables.table import (
    MOST_CELLS,
    MOST_COLUMNS,
    MOST_TABLES,
    Table,
    keyword_of,
    numbered_lines,
    shown,
    split_cells,
)

__all__ = ["is_cgats", "parse_cgats"]

_MARKER = re.compile(r'[\s"]*+((?:BEGIN|END)_DATA(?:_FORMAT)?)\b"?', re.IGNORECASE)
_COMMENT = re.compile(r'[\s"]*+#')
_END_OF_FORMAT = re.compile(r"\bEND_DATA_FORMAT\b", re.IGNORECASE)
_RUN_TOGETHER = re.compile(r"(?<=_[XYZLAB])(?=(?:STDEV|MEAN|LAB|XYZ)_)")
_GET_IT_AGAIN = "Get a whole copy from the chart's maker, or save it again."

_Line = tuple[int, str]


def is_cgats(text: str) -> bool:
    """Whether a text has the sections of a CGATS file."""
    return (
        re.search(r'^[ \t"]*+(BEGIN_DATA|NUMBER_OF_FIELDS)', text, re.MULTILINE | re.IGNORECASE) is not None
    )


def parse_cgats(text: str, source: str) -> list[Table]:
    """Every table of a file. Later tables inherit the first one's keywords, unless they name a new format."""
    everything = numbered_lines(text, source)
    comments = " | ".join(line[:200] for _, line in everything[:60] if _COMMENT.match(line))
    lines = (line for line in everything if not _COMMENT.match(line[1]))
    tables: list[Table] = []
    keywords: dict[str, str] = {}
    names: list[str] = []
    for number, line in lines:
        marker = _MARKER.match(line)
        if marker is None:
            _add_keyword(keywords, line)
        elif marker[1].upper() == "BEGIN_DATA_FORMAT":
            names = _format_lines(line[marker.end() :], lines, source)
        elif marker[1].upper() == "BEGIN_DATA":
            if not names:
                raise ScancorrectError(
                    f"{source}, line {number}: the data begin with no BEGIN_DATA_FORMAT section to name "
                    f"their columns. {_GET_IT_AGAIN}"
                )
            if tables and keywords.get("FORMAT") in (None, tables[0].keywords.get("FORMAT")):
                inherited = tables[0].keywords.items()
                keywords = {key: value for key, value in inherited if "NUMBER_OF" not in key} | keywords
            tables.append(
                _table(
                    names,
                    lines,
                    {"FORMAT": "CGATS"} | ({"TITLE": comments} if comments else {}) | keywords,
                    source,
                )
            )
            keywords = {}
            if len(tables) > MOST_TABLES or sum(len(t.rows) * len(t.fields) for t in tables) > MOST_CELLS:
                raise ScancorrectError(
                    f"{source}: more than {MOST_TABLES} tables or {MOST_CELLS:,} cells. Split the file."
                )
    if not tables or "NUMBER_OF_FIELDS" in keywords:
        raise ScancorrectError(f"{source}: the file is cut short before BEGIN_DATA. {_GET_IT_AGAIN}")
    return tables


def _add_keyword(keywords: dict[str, str], line: str) -> None:
    key, value = keyword_of(line)
    if not value and "FORMAT" not in keywords and (not keywords or re.match(r"IT8|CGATS|CTI\d", key)):
        keywords["FORMAT"] = key
    elif key == "WEIGHTING_FUNCTION" and key in keywords:  # stands twice: the light, then the observer
        keywords[key] = f"{keywords[key]}; {value}"[:2000]
    elif value and key != "KEYWORD":
        keywords[key] = value


def _format_lines(line: str, lines: Iterator[_Line], source: str) -> list[str]:
    found = []
    while (end := _END_OF_FORMAT.search(line)) is None:
        found.append(line)
        following = next(lines, None)
        if following is None:
            raise ScancorrectError(f"{source}: the file is cut short before END_DATA_FORMAT. {_GET_IT_AGAIN}")
        line = following[1]
    return [line for line in [*found, line[: end.start()]] if line.strip(' \t,;"')]


def _fields(names: list[str], declared: int | None, source: str) -> tuple[list[str], str]:
    """The names of the columns, and the delimiter to try first on the rows."""
    if sum(map(len, names)) > 100 * MOST_COLUMNS:
        raise ScancorrectError(f"{source}: more than {MOST_COLUMNS:,} columns. Check the file.")
    delimiter = next((sign for sign in ";," if sign in names[0].strip(" \t,;")), "\t")
    fields = [cell for line in names for cell in split_cells(line.rstrip(" \t,;"), delimiter) if cell]
    if len(fields) != declared:
        fields = [word for cell in fields for word in split_cells(cell, None)]
    return [part for name in fields for part in _RUN_TOGETHER.split(name)], delimiter


def _count(keywords: dict[str, str], key: str) -> int | None:
    found = re.match(r"[0-9]{1,9}$", keywords.get(key, ""))
    return int(found[0]) if found else None


def _cells(line: str, delimiter: str, width: int) -> list[str]:
    cells = split_cells(line.rstrip(" ,;"), delimiter)
    if len(cells) == width:
        return cells
    if len(filled := [cell for cell in cells if cell]) == width:  # columns were aligned with delimiters
        return filled
    if delimiter != "\t" and len(cells) > 1:
        return cells + [""] * (width - len(cells))
    if len(cells) == 1 and line.rstrip(" \t,;").endswith('"') and len(split_cells(cells[0], None)) == width:
        return split_cells(cells[0], None)  # a spreadsheet kept the whole line in one cell
    words = split_cells(line.rstrip(" \t,;"), None)
    if len(words) != width and line.count("\t") >= width - 1:
        return cells + [""] * (width - len(cells))
    return words


def _table(names: list[str], lines: Iterator[_Line], keywords: dict[str, str], source: str) -> Table:
    fields, delimiter = _fields(names, _count(keywords, "NUMBER_OF_FIELDS"), source)
    if not 0 < len(fields) <= MOST_COLUMNS:
        raise ScancorrectError(
            f"{source}: {len(fields):,} columns, where 1 to {MOST_COLUMNS:,} are read. Check the file."
        )
    declared = _count(keywords, "NUMBER_OF_SETS")
    body = []
    for number, line in lines:
        if marker := _MARKER.match(line):
            break
        body.append((number, line))
    else:
        marker = None
    if marker is None or marker[1].upper() != "END_DATA":
        whole = sum(
            len(_cells(line, delimiter, len(fields))) == len(fields)
            for _, line in body[: MOST_CELLS // len(fields)]
        )
        raise ScancorrectError(
            f"{source}: the file is cut short: it has {whole} whole rows"
            f"{f' of {declared}' if declared else ''} and no END_DATA. {_GET_IT_AGAIN}"
        )
    rows, numbers = _rows(body, delimiter, len(fields), source)
    if declared is not None and len(rows) < declared:
        raise ScancorrectError(
            f"{source}: NUMBER_OF_SETS is {declared} but there are {len(rows)} rows, so some are missing. "
            "Get a whole copy, or correct the number if rows were removed on purpose."
        )
    notes: tuple[str, ...] = ()
    if declared is not None and len(rows) > declared:
        notes = (f"NUMBER_OF_SETS is {declared}, but all {len(rows)} rows were read.",)
    return Table(source, fields, rows, numbers, keywords, notes)


def _rows(body: list[_Line], delimiter: str, width: int, source: str) -> tuple[list[list[str]], list[int]]:
    """The rows and their line numbers. A row may go on over several lines, but ends with one."""
    rows: list[list[str]] = []
    numbers: list[int] = []
    starts: list[int] = []
    for number, line in body:
        cells = _cells(line, delimiter, width)
        if rows and len(rows[-1]) < width:
            rows[-1] += cells
        else:
            rows.append(cells)
            numbers.append(number)
            starts.append(len(cells))
        if len(rows) * width > MOST_CELLS:
            raise ScancorrectError(f"{source}: more than {MOST_CELLS:,} cells. Split the file.")
        if len(rows[-1]) > width:
            break
    if rows and len(rows[-1]) != width:
        raise ScancorrectError(
            f"{source}, line {numbers[-1]}: the row that begins {shown(''.join(rows[-1][:1]))} has "
            f"{starts[-1]} values for {width} columns. Mend the row, and put names with spaces in quotes."
        )
    return rows, numbers
