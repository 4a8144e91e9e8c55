"""The metadata of PNG and JPEG files as TIFF tags."""

import io
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from scancorrect.errors import ScancorrectError
from scancorrect.formats.source import Source
from scancorrect.formats.tiff.metadata import descriptive
from scancorrect.formats.tiff.reader import Structure, read_structure
from scancorrect.formats.tiff.tags import Code, Directory, Tag, Type, number_tag

__all__ = ["resolution_tags", "with_exif"]


def resolution_tags(across: Fraction | int, down: Fraction | int, *, unit: int) -> dict[int, Tag]:
    """The tags for so many pixels to an inch (unit 2) or a centimetre (unit 3)."""
    return {
        Code.X_RESOLUTION: number_tag(Type.RATIONAL, across.as_integer_ratio()),
        Code.Y_RESOLUTION: number_tag(Type.RATIONAL, down.as_integer_ratio()),
        Code.RESOLUTION_UNIT: number_tag(Type.SHORT, unit),
    }


def with_exif(tags: Mapping[int, Tag], exif: bytes) -> Structure:
    """One page with the tags of an Exif block, which is a TIFF without pixels, and `tags` on top."""
    found = Structure((Directory(),))
    if exif:
        try:
            found = read_structure(
                Source(io.BytesIO(exif.removeprefix(b"Exif\0\0")), "Exif"), first_only=True
            )
        except ScancorrectError:
            found = replace(found, notes=("Damaged Exif metadata is left out.",))
    page = descriptive(found.pages[0]).without([Code.SUBFILE_TYPE, Code.SUB_DIRECTORIES])
    return replace(found, pages=(page.with_tags(tags),))
