"""The colours of a table under D50 and the 2° observer, with each kind of column checking the others.

Files seldom state their scales, and some misstate their light. Where there are two of spectra, L*a*b* and
XYZ, the reading is the one under which they agree.
"""

import re
from dataclasses import dataclass

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.formats.columns import find_triple
from scancorrect.formats.curves import as_reflectances
from scancorrect.formats.table import Table
from scancorrect.spectral.cielab import D50_WHITE, lab_to_xyz, xyz_to_lab
from scancorrect.spectral.colour_science import colour
from scancorrect.spectral.difference import delta_e_ab
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import Viewing

__all__ = ["Colours", "colours_in"]

_Conditions = tuple[str, int]
"""An illuminant's name and an observer."""

_STANDARD = ("D50", 2)
_USUAL = [(light, observer) for light in ("D50", "D65", "C", "A", "D55", "D75") for observer in (2, 10)]
_CLOSE = 0.5
"""The median ΔE*ab that rounding and the ways of summing over wavelength can explain."""
_APART = 1.5
"""The median ΔE*ab beyond which two sets of columns are not the same measurement."""
_FAR = 5.0
"""The ΔE*ab at which one patch's columns contradict each other."""
_LIGHT = r"(D ?\d\d|FL?\d{1,2}|TL84|[ABCE])(?![A-Z0-9])"


@dataclass(frozen=True, eq=False)
class Colours:
    """XYZ under D50 and 2°, reflectances, how they were read (`notes`), and what calls for a warning."""

    xyz: np.ndarray | None = None
    spectra: Spectra | None = None
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class _Stated:
    """The colour columns of a table, under whatever light they were computed for."""

    lab: np.ndarray | None
    xyz: np.ndarray | None

    def as_lab(self, white: np.ndarray) -> np.ndarray:
        return self.lab if self.lab is not None else xyz_to_lab(np.asarray(self.xyz), white)


def colours_in(table: Table, spectra: Spectra | None, *, need_xyz: bool = True) -> Colours:
    """The colours of a table whose spectra, as they are written, are `spectra`."""
    stated = _stated(table) if spectra is None or len(spectra) == len(table.rows) else None
    if spectra is not None and stated is not None and _covers_the_visible(spectra):
        return _checked(table, spectra, stated)
    if spectra is not None and (stated is None or not need_xyz):
        if need_xyz and not _covers_the_visible(spectra):
            raise ScancorrectError(
                f"{table.source}: spectra from {spectra.wavelengths[0]:g} to {spectra.wavelengths[-1]:g} nm "
                "do not give a colour. They must cover 420 to 680 nm or more."
            )
        spectra, written = as_reflectances(spectra, table)
        xyz = Viewing.of().xyz(spectra) if need_xyz else None
        return Colours(xyz, spectra, (f"The spectra are written as {written}.",))
    return Colours() if stated is None else _without_spectra(table, stated)


def _covers_the_visible(spectra: Spectra) -> bool:
    return spectra.wavelengths[0] <= 420 and spectra.wavelengths[-1] >= 680


def _triple(table: Table, kind: str) -> np.ndarray | None:
    """Three columns, unless they are absent or only hold the place with blanks or zeros."""
    columns = find_triple(table.fields, kind)
    if columns is None or not np.nan_to_num(table.numbers(columns, blanks=True)).any():
        return None
    return table.numbers(columns)


def _stated(table: Table) -> _Stated | None:
    lab, xyz = _triple(table, "lab"), _triple(table, "xyz")
    if lab is None and (lch := _triple(table, "lch")) is not None:
        hue = np.radians(lch[:, 2])
        lab = np.column_stack([lch[:, 0], lch[:, 1] * np.cos(hue), lch[:, 1] * np.sin(hue)])
    if xyz is None and (xyy := _triple(table, "xyy")) is not None:
        x, y, luminance = xyy.T
        xyz = np.column_stack([x, y, 1 - x - y]) * (luminance / np.maximum(y, 1e-6))[:, None]
    if lab is not None:
        _require_within(lab, [-1, -200, -200], [130, 200, 200], "L*a*b*", table)
    if xyz is not None:
        if lab is not None:
            in_percent = xyz[:, 1].sum() > 10 * lab_to_xyz(lab)[:, 1].sum()
        else:
            in_percent = table.keywords["FORMAT"].startswith("IT8") or np.percentile(xyz[:, 1], 90) > 2
        scale = 100 if in_percent else 1
        _require_within(xyz, [-0.02 * scale] * 3, [2.5 * scale] * 3, "XYZ", table)
        xyz = xyz / scale
    return None if lab is None and xyz is None else _Stated(lab, xyz)


def _require_within(values: np.ndarray, low: list[float], high: list[float], name: str, table: Table) -> None:
    outside = ((values < low) | (values > high)).any(axis=1)
    if outside.any():
        row = int(outside.argmax())
        raise ScancorrectError(
            f"{table.place(row)}: {name} {' '.join(f'{value:g}' for value in values[row])} is not the colour "
            "of a patch. Correct it, and check the decimal marks."
        )


def _declared(table: Table) -> _Conditions:
    """The light and observer that the header gives for the colours. The instrument's own lamp is not it."""
    keywords = table.keywords
    parts = [
        f"ILLUMINANT {keywords.get(key, '')}"
        for key in ("ILLUMINATION_NAME", "ILLUMINANT", "ILLUMINANT_NAME")
    ]
    parts += [f"OBSERVER {keywords.get(key, '')}" for key in ("OBSERVER_ANGLE", "OBSERVER")]
    parts += [keywords.get(key, "") for key in ("WEIGHTING_FUNCTION", "MEASUREMENT_SOURCE")]
    stated = "|".join(parts).upper()
    prose = "|".join(
        [*table.fields[:30], *(keywords.get(key, "") for key in ("DESCRIPTOR", "TITLE"))]
    ).upper()
    light = re.search(rf"ILLUMINA(?:NT|TION)[ ,=:]+(?:CIE )?{_LIGHT}", stated) or re.search(
        r"(?:^|[^A-Z0-9])(D(?:50|55|65|75))(?![A-Z0-9])", prose
    )
    observer = re.search(r"OBSERVER ?(?:ANGLE)?[ ,=:]+(?:CIE ?)?(2|10|1931|1964)(?!\d)", stated) or re.search(
        r"(?:D\d\d ?[/,] ?|VIEWING ANGLE |OBSERVER )(2|10)(?!\d)", prose
    )
    name = light[1].replace(" ", "").replace("TL84", "F11") if light else "D50"
    return name, 10 if observer and observer[1] in ("10", "1964") else 2


def _viewing(conditions: _Conditions, table: Table) -> Viewing:
    try:
        return Viewing.of(*conditions)
    except ScancorrectError as error:
        raise ScancorrectError(
            f"{table.source}: its colours are under {conditions[0]}, which is not a known illuminant. "
            "Export them under D50 and 2°, or as spectra alone."
        ) from error


def _named(conditions: _Conditions) -> str:
    return f"{conditions[0]} and the {conditions[1]}° observer"


def _contradictions(errors: np.ndarray, what: str, table: Table) -> tuple[str, ...]:
    far = np.flatnonzero(errors > _FAR)
    if not far.size:
        return ()
    worst = int(errors.argmax())
    where = table.place(worst).removeprefix(f"{table.source}, ")
    return (
        f"{what} disagree in {len(far)} of the rows, by up to {errors[worst]:.1f} ΔE*ab ({where}). "
        "Check the file for slips.",
    )


def _checked(table: Table, written: Spectra, stated: _Stated) -> Colours:
    """Colours from the spectra, whose scale and wavelengths the stated colours confirm."""
    luminance = lab_to_xyz(stated.as_lab(D50_WHITE))[:, 1].sum()
    ratio = Viewing.of().xyz(written)[:, 1].sum() / max(luminance, 1e-9)
    full_scale = 100.0 if 30 < ratio < 300 else 1.0 if 0.3 < ratio < 3 else None
    spectra, form = as_reflectances(written, table, full_scale=full_scale)
    declared = _declared(table)
    errors = {}
    for conditions in dict.fromkeys([declared, *_USUAL]):
        viewing = _viewing(conditions, table)
        errors[conditions] = delta_e_ab(viewing.lab(spectra), stated.as_lab(viewing.white))
        if np.median(errors[conditions]) < _CLOSE / 2:
            break
    found = min(errors, key=lambda conditions: np.median(errors[conditions]))
    if np.median(errors[declared]) < max(_CLOSE / 2, 2 * np.median(errors[found])):
        found = declared
    median = float(np.median(errors[found]))
    columns = "L*a*b*" if stated.lab is not None else "XYZ"
    if median > _APART:
        doubt = (
            f"its spectra do not give its {columns} under any usual light (median {median:.1f} ΔE*ab), so "
            "the spectra cannot be used. Check their wavelengths, or remove whichever columns are wrong."
        )
        rest = _without_spectra(table, stated)
        return Colours(rest.xyz, None, rest.notes, (doubt, *rest.doubts))
    notes = (
        f"The spectra are written as {form}, and give the file's {columns} under {_named(found)} "
        f"(median {median:.2f} ΔE*ab).",
    )
    if found != _STANDARD:
        notes = (f"{notes[0]} The colours were computed again from them, under {_named(_STANDARD)}.",)
    doubts = _contradictions(errors[found], f"the spectra and the {columns}", table)
    return Colours(Viewing.of().xyz(spectra), spectra, notes, doubts)


def _without_spectra(table: Table, stated: _Stated) -> Colours:
    """Colours from L*a*b*, which keeps more digits in the shadows, or else from XYZ."""
    conditions = _declared(table)

    def white(conditions: _Conditions) -> np.ndarray:
        return D50_WHITE if conditions == _STANDARD else _viewing(conditions, table).white

    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    if stated.lab is not None and stated.xyz is not None:
        lab, xyz = stated.lab, stated.xyz

        def errors(conditions: _Conditions) -> np.ndarray:
            return delta_e_ab(lab, xyz_to_lab(xyz, white(conditions)))

        if np.median(errors(conditions)) > _CLOSE:
            best = min(_USUAL, key=lambda conditions: np.median(errors(conditions)))
            if np.median(errors(best)) < np.median(errors(conditions)) / 2:
                conditions = best
        median = float(np.median(errors(conditions)))
        if median > _APART:
            raise ScancorrectError(
                f"{table.source}: its L*a*b* and XYZ are not the same colours under any usual light (median "
                f"{median:.1f} ΔE*ab). Check the order of the columns, or remove the wrong ones."
            )
        notes = (f"L*a*b* and XYZ agree under {_named(conditions)} (median {median:.2f} ΔE*ab).",)
        doubts = _contradictions(errors(conditions), "the L*a*b* and the XYZ", table)
    result = np.asarray(stated.xyz) if stated.lab is None else lab_to_xyz(stated.lab, white(conditions))
    if conditions != _STANDARD:
        result = colour().adaptation.chromatic_adaptation_VonKries(
            result, white(conditions), D50_WHITE, "Bradford"
        )
        doubts += (
            f"its colours are under {_named(conditions)}. They were adapted to D50 (Bradford), which can be "
            "several ΔE out. For full accuracy use a reference with spectra, or one under D50 and 2°.",
        )
    return Colours(result, None, notes, doubts)
