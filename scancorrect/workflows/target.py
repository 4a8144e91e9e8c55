"""From a scan of a target, or readings of one, to patches with both their readings and their colours."""

import warnings
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.chart.colours import HOPELESS
from scancorrect.chart.geometry import reduce, stretch
from scancorrect.chart.judge import Fault, Verdict
from scancorrect.chart.layouts import Layout, layout_named, layouts_for
from scancorrect.chart.locate import find_chart, place_chart, surroundings
from scancorrect.chart.overlay import draw_overlay
from scancorrect.chart.patches import Patches, join, require_readings
from scancorrect.chart.sampling import sample_patches
from scancorrect.errors import ScancorrectError, ScancorrectWarning
from scancorrect.files import PathLike, refuse_to_replace
from scancorrect.formats.cht import read_cht
from scancorrect.formats.images import Image, is_image, read_image, write_image
from scancorrect.formats.references import read_patches

__all__ = ["Target", "read_target"]

_LONGEST = 4000
"""Larger scans are reduced as they are read. A 35 mm chart on an A3 bed keeps 12 pixels a patch."""
_PREVIEW = 1400
_FEW_PIXELS = 7
_MOST_UNEVEN = 0.3


@dataclass(frozen=True, eq=False)
class Target:
    """A target as it was read.

    Attributes
    ----------
    patches
        Readings and reference colours, with the spread and the flaws of each patch.
    image
        The chart and its surroundings, reduced, as stored values in 0..1. None for readings from a file.
    outlines
        (patches, 4, 2) x, y of the areas that were read, from the top left corner of `image`.
    chart
        The layout's name.
    scan
        Facts about the scan, such as its bits and the scanner's make and model.
    corners
        (4, 2) x, y of the corners of the main block of patches in the scan, as `read_target` takes them.
    """

    patches: Patches
    image: np.ndarray | None = None
    outlines: np.ndarray | None = None
    chart: str | None = None
    scan: dict[str, Any] = field(default_factory=dict)
    corners: np.ndarray | None = None


def read_target(
    target: PathLike | np.ndarray | Patches,
    reference: PathLike | Patches | None = None,
    *,
    chart: PathLike | Layout | None = None,
    corners: ArrayLike | None = None,
    picture: PathLike | None = None,
) -> Target:
    """Find the chart in a scan and read its patches, or take readings that were made elsewhere.

    Parameters
    ----------
    target
        A TIFF, PNG or JPEG, an array (h, w, 3) of uint8, uint16 or floats in 0..1, or readings.
    reference
        The chart's colours. Only readings that hold colours themselves can do without.
    chart
        A layout's name, "ROWSxCOLUMNS" or an Argyll .cht file. By default the reference tells.
    corners
        Four x, y in the scan's pixels, in any order: the outer corners of the main block of patches, which
        on an IT8 are those of A1, A22, L22 and L1. Half a patch off is near enough.
    picture
        Where to write a picture of the scan and the grid if the placement is refused.
    """
    if picture is not None:
        refuse_to_replace(picture, [target, reference, chart])
    name = "the scan" if isinstance(target, np.ndarray | Patches) else str(target)
    if isinstance(target, Patches) or not (isinstance(target, np.ndarray) or is_image(target)):
        readings = _patches(target)
        if chart is not None or corners is not None:
            _warn(f"{readings.source}: holds readings, not a picture, so --chart and --corners are not used.")
        return Target(_joined(readings, reference))
    if reference is None:
        raise ScancorrectError(
            f"{name}: a scan of a target needs the target's reference file. "
            "Give it with --reference; the batch printed on the target names it."
        )
    colours = _coloured(_patches(reference))
    layouts = layouts_for(colours, _layout(chart))
    image = _from_array(target) if isinstance(target, np.ndarray) else read_image(target, longest=_LONGEST)
    if corners is None:
        verdicts = find_chart(image.pixels, layouts, colours)
    else:
        verdicts = place_chart(image.pixels, layouts, colours, _corners(corners, image, name) / image.step)

    if not verdicts or verdicts[0].fault is not None:
        fault = verdicts[0].fault if verdicts else None
        problem = _refusal(name, colours.source, layouts[0], fault, by_hand=corners is not None)
        raise ScancorrectError(problem + _save_picture(picture, image, verdicts))
    best = verdicts[0]
    readings = replace(sample_patches(image.pixels, best.placement), source=name)
    if Counter(readings.flaws.values())["uneven"] > _MOST_UNEVEN * len(readings):
        problem = _refusal(name, colours.source, layouts[0], Fault.UNEVEN, by_hand=corners is not None)
        raise ScancorrectError(problem + _save_picture(picture, image, verdicts))
    if best.continues:
        problem = f"{name}: the chart has more patches than {colours.source}, which may be another chart's."
        if chart is None:
            problem += " Use this target's reference. If only a part is meant, name its layout with --chart."
            raise ScancorrectError(problem + _save_picture(picture, image, verdicts))
        _warn(problem)
    _warn_of_doubts(readings, colours.source, verdicts, image.step)
    return _target(image, best, join(readings, colours))


def _warn(message: str) -> None:
    warnings.warn(message, ScancorrectWarning, stacklevel=3)


def _patches(source: PathLike | Patches) -> Patches:
    return source if isinstance(source, Patches) else read_patches(source)


def _coloured(patches: Patches) -> Patches:
    if patches.xyz is None:
        raise ScancorrectError(
            f"{patches.source}: holds no colours (XYZ, L*a*b* or spectra). "
            "Give the target's reference file with --reference."
        )
    return patches


def _joined(readings: Patches, reference: PathLike | Patches | None) -> Patches:
    require_readings(readings)
    return _coloured(readings) if reference is None else join(readings, _coloured(_patches(reference)))


def _layout(chart: PathLike | Layout | None) -> Layout | None:
    if chart is None or isinstance(chart, Layout):
        return chart
    if isinstance(chart, str) and Path(chart).suffix.lower() != ".cht":
        return layout_named(chart)
    return read_cht(chart)


def _from_array(pixels: np.ndarray) -> Image:
    usable = pixels.dtype.kind == "f" or (pixels.dtype.kind == "u" and pixels.itemsize <= 2)
    if not usable or pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or not pixels.size:
        raise ScancorrectError(
            f"The scan is an array of {pixels.dtype} with the shape {pixels.shape}. "
            "Give (height, width, 3) of uint8, uint16, or floats in 0..1."
        )
    step = _step(pixels, _LONGEST)
    facts = {"bits": 8 * pixels.itemsize}
    return Image(pixels[..., :3] if step == 1 else reduce(pixels[..., :3], step), step, facts)


def _step(pixels: np.ndarray, longest: int) -> int:
    return min(-(-max(pixels.shape[:2]) // longest), *pixels.shape[:2])


def _corners(corners: ArrayLike, image: Image, name: str) -> np.ndarray:
    try:
        points = np.asarray(corners, dtype=float).reshape(4, 2)
    except (TypeError, ValueError) as error:
        raise ScancorrectError("The corners are not four points. Give four pairs of x, y.") from error
    size = np.array(image.pixels.shape[1::-1]) * image.step
    if not (np.abs(points / size - 0.5) < 0.6).all():
        raise ScancorrectError(
            f"{name}: a corner lies outside the scan's {size[0]} × {size[1]} pixels. "
            "Give x, y in pixels from the top left."
        )
    return points


def _target(image: Image, verdict: Verdict, patches: Patches) -> Target:
    placement = verdict.placement
    area, origin = surroundings(image.pixels, placement)
    step = _step(area, _PREVIEW)
    rows = {name: row for row, name in enumerate(placement.layout.ids)}
    outlines = (placement.outlines[[rows[name] for name in patches.ids]] - origin) / step
    corners = placement.corners * image.step
    return Target(patches, reduce(area, step), outlines, placement.layout.name, dict(image.facts), corners)


def _warn_of_doubts(readings: Patches, reference: str, verdicts: list[Verdict], step: int) -> None:
    name, best = readings.source, verdicts[0].placement
    if best.pitch * step < _FEW_PIXELS:
        _warn(
            f"{name}: the patches are only {best.pitch * step:.0f} pixels wide, so their neighbours may tint "
            "them. Scan the target at a higher resolution."
        )
    middle = best.centres.mean(axis=0)
    others = (verdict.placement for verdict in verdicts[1:] if verdict.fault is None)
    if any(np.linalg.norm(other.centres.mean(axis=0) - middle) > 2 * best.pitch for other in others):
        x, y = middle * step
        _warn(
            f"{name}: holds more than one such chart. The one around {x:.0f},{y:.0f} fits {reference} best "
            "and was read. Choose another with --corners."
        )
    sound = [patch not in readings.flaws for patch in best.layout.ids]
    strays = int((verdicts[0].errors[sound] > 0.7 * HOPELESS).sum())
    if strays > max(3, 0.04 * len(best.layout)):
        _warn(
            f"{name}: {strays} patches are far from their colours in {reference}. That reference may be of "
            "another batch or maker, or part of the chart may be covered. "
            "Check the batch printed on the target."
        )


def _refusal(name: str, reference: str, layout: Layout, fault: Fault | None, *, by_hand: bool) -> str:
    chart = f"chart that {reference} describes ({layout.name})"
    where = " at these corners" if by_hand else ""
    block = layout.blocks[0]
    first, last = (layout.ids[row] for row in block[np.argsort(layout.centres[block].sum(axis=1))[[0, -1]]])
    points = f"the four outer corners of the block of patches from {first} to {last}, in pixels"
    advice = f"--corners takes {points}." if by_hand else f"If so, give --corners X,Y,X,Y,X,Y,X,Y: {points}."
    if layout.name[:1].isdigit():
        advice += " A chart that is not one regular grid needs an Argyll .cht file with --chart."
    if fault is None or fault is Fault.COLOURS:
        return (
            f"{name}: the {chart} was not found{where}. Check that the scan shows the whole target in "
            f"colour, and that the reference is this target's and not another chart's. {advice}"
        )
    return (
        f"{name}: the {chart} cannot be read{where}: the best grid {fault.value}. Check that the whole "
        f"target is in the scan, flat, clean and uncovered, and that the reference is its own. {advice}"
    )


def _save_picture(picture: PathLike | None, image: Image, verdicts: list[Verdict]) -> str:
    """Write the picture of a refusal, and return the sentence that points to it."""
    if picture is None:
        return ""
    step = _step(image.pixels, _PREVIEW)
    placement = verdicts[0].placement.then(stretch(1 / step)) if verdicts else None
    try:
        write_image(picture, draw_overlay(reduce(image.pixels, step), step * image.step, placement))
    except ScancorrectError as error:
        return f" There is no picture of the grid, because {error}"
    return f" {picture} shows the scan with rulers{' and the best grid' if verdicts else ''}."
