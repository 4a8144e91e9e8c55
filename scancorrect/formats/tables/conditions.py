"""The light and the observer that a table's colours were computed for."""

import re

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.formats.tables.table import Table, shown
from scancorrect.spectral.viewing import Viewing

__all__ = ["ARGYLL_WHITE", "STANDARD", "USUAL", "Conditions", "declared_conditions", "in_words", "viewing_of"]

Conditions = tuple[str, int]
"""An illuminant's name and an observer."""

ARGYLL_WHITE = "ILLUMINANT_WHITE_POINT_XYZ"
STANDARD = ("D50", 2)
USUAL = [(light, observer) for light in ("D50", "D65", "C", "A", "D55", "D75") for observer in (2, 10)]
_LIGHT = r"(D ?\d\d|FL?\d{1,2}|TL84|[ABCE])(?![A-Z0-9])"
_NO_LIGHT = r"|.*D50.*|UNKNOWN|NONE|N/?A|EMISSION|M[0-3]\b.*"


def declared_conditions(table: Table) -> Conditions:
    """The light and observer that the header gives for the colours. The instrument's own lamp is not it."""
    keywords = table.keywords
    if ARGYLL_WHITE in keywords:
        return _with_white(keywords[ARGYLL_WHITE])
    parts = [
        f"ILLUMINANT {keywords.get(key, '')}"
        for key in ("ILLUMINATION_NAME", "ILLUMINANT", "ILLUMINANT_NAME")
    ]
    parts += [f"OBSERVER {keywords.get(key, '')}" for key in ("OBSERVER_ANGLE", "OBSERVER")]
    parts.append(keywords.get("WEIGHTING_FUNCTION", ""))
    if "=" in (settings := keywords.get("MEASUREMENT_SOURCE", "")):  # otherwise it names the lamp
        parts.append(settings)
    stated = "|".join(parts).upper()
    prose = "|".join(
        [*table.fields[:30], *(keywords.get(key, "") for key in ("DESCRIPTOR", "TITLE"))]
    ).upper()
    mentioned = re.findall(r"(?<![A-Z0-9])D(?:50|55|65|75)(?![A-Z0-9])", prose)
    light = re.search(rf"ILLUMINA(?:NT|TION)[ ,=:]+(?:CIE )?{_LIGHT}", f"{stated}|{prose}")
    observer = re.search(r"OBSERVER ?(?:ANGLE)?[ ,=:]+(?:CIE ?)?(2|10|1931|1964)(?!\d)", stated) or re.search(
        r"(?:D\d\d[ /,_]+(?=\d+ ?(?:[°)|,;]|DEG|$))|VIEWING ANGLE |OBSERVER[ :=,]+)(2|10)(?!\d)", prose
    )
    name = light[1].replace(" ", "").replace("TL84", "F11") if light else min(mentioned, default="D50")
    named = keywords.get("ILLUMINATION_NAME", keywords.get("ILLUMINANT", "")).upper()
    if not light and not re.fullmatch(_NO_LIGHT, named):
        name = named[:40]
    return name, 10 if observer and observer[1] in ("10", "1964") else 2


def viewing_of(conditions: Conditions, table: Table) -> Viewing:
    """The viewing conditions, or an error about the table if its light is unknown."""
    try:
        return Viewing.of(*conditions)
    except ScancorrectError as error:
        raise ScancorrectError(
            f"{table.source}: its colours are under {shown(conditions[0])}, which is not a known illuminant. "
            "Export them under D50 and 2°, or as spectra alone."
        ) from error


def in_words(conditions: Conditions) -> str:
    """Such as "D50 and the 2° observer"."""
    return f"{conditions[0]} and the {conditions[1]}° observer"


def _with_white(text: str) -> Conditions:
    """The usual conditions that have this white; failing that, a name that no illuminant has."""
    white = [float(word.replace(",", ".")) for word in re.findall(r"[0-9][.,]?[0-9]{0,9}", text[:100])]
    matches = (found for found in USUAL if np.allclose(Viewing.of(*found).white, white, atol=1e-3))
    unknown = (f"the white {text}", 2)
    return next(matches, unknown) if len(white) == 3 else unknown
