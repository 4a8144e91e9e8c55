"""The options of every command that reads a target."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

from scancorrect.cli.paths import FILE

__all__ = ["target_options"]

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _corners(ctx: click.Context, param: click.Parameter, text: str | None) -> list[list[float]] | None:
    if text is None:
        return None
    try:
        numbers = [float(word) for word in re.findall(r"[^\s,;()\[\]]+", text)]
    except ValueError:
        numbers = []
    if len(numbers) != 8 or not all(map(math.isfinite, numbers)):
        raise click.BadParameter("give x and y of four corners, such as 80,50,570,45,572,315,82,320.")
    return [numbers[start : start + 2] for start in range(0, 8, 2)]


_OPTIONS = [
    click.option(
        "--reference",
        type=FILE,
        metavar="FILE",
        help="The target's reference file, with the colours of its batch.",
    ),
    click.option(
        "--chart",
        metavar="NAME|RxC|FILE",
        help="The layout: it8, iso12641-2, colorchecker, colorchecker-sg, ROWSxCOLUMNS or an Argyll .cht "
        "file.  [default: inferred from the reference]",
    ),
    click.option(
        "--corners",
        callback=_corners,
        metavar="X,Y,X,Y,X,Y,X,Y",
        help="Where the chart is, if it is not found: the four outer corners of the main block of patches "
        "(on an IT8, of A1, A22, L22 and L1), in pixels from the scan's top left, in any order.",
    ),
]


def target_options(command: _Command) -> _Command:
    """Add the parameters `reference`, `chart` and `corners`, as `read_target` takes them."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
