"""JPEG files: marked segments of metadata and tables, then the coded picture, which is decoded at once."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import imagecodecs
import numpy as np

from scancorrect.formats.exif import resolution_tags, with_exif
from scancorrect.formats.raster import Cut, Raster, cut_array
from scancorrect.formats.source import Source
from scancorrect.formats.tiff.reader import Structure
from scancorrect.formats.tiff.tags import Code, Tag, Type, number_tag, text_tag

__all__ = ["SIGNATURE", "check_stream", "find_iptc", "open_jpeg"]

SIGNATURE = b"\xff\xd8\xff"

_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_SCAN, _COMMENT, _JFIF, _EXIF_OR_XMP, _PROFILE, _PHOTOSHOP = 0xDA, 0xFE, 0xE0, 0xE1, 0xE2, 0xED
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_MORE_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_MARKER = re.compile(rb"\xff([\xc0-\xcf\xda-\xfe])(..)", re.DOTALL)
_LONGEST_HEAD = 32 << 20
_BEST_RATIO = 3000


def _segments(data: bytes) -> Iterator[tuple[int, bytes, int]]:
    """The marker, contents and end of each segment, up to the header of the first scan."""
    end = 2
    while found := _MARKER.search(data, end):
        end = found.start(2) + max(int.from_bytes(found[2]), 2)
        yield found[1][0], data[found.end() : end], end
        if found[1][0] == _SCAN:
            return
    raise EOFError("it ends before its picture begins")


def _frame(data: bytes) -> tuple[int, int, int, int, int]:
    """Bits, height, width, components, and where the coded picture begins."""
    segments = list(_segments(data))
    frames = [contents for marker, contents, _ in segments if marker in _FRAMES]
    if not frames:
        raise ValueError("it does not give its size")
    bits, height, width, components = struct.unpack_from(">BHHB", frames[0])
    return bits, height, width, components, segments[-1][2]


def check_stream(data: bytes, *, most: int) -> None:
    """Raise if a JPEG has over `most` pixels, or is cut short: libjpeg would fill the rest with grey."""
    _, height, width, _, start = _frame(data)
    if height * width > most:
        raise ValueError("its JPEG data is larger than the header says")
    if data.find(b"\xff\xd9", start) < 0:
        raise EOFError("its JPEG data is cut short")


def open_jpeg(source: Source) -> tuple[Structure, Raster | str]:
    """The metadata of a JPEG file, and its pixels or else the kind of picture that it holds."""
    head = source.read(0, min(source.size, _LONGEST_HEAD)).tobytes()
    with source.decoding():
        bits, height, width, components, _ = _frame(head)
        structure = _metadata(head)
    if components != 3:
        return structure, "CMYK" if components == 4 else "grey"
    if bits != 8:
        raise source.unsupported(f"a JPEG of {bits} bits")
    source.require_sane(width, height, 24, ratio=_BEST_RATIO, whole=True)
    return structure, Raster(width, height, 3, np.dtype(np.uint8), 8, partial(_cut, source, width * height))


def _cut(source: Source, area: int, pixels: int) -> Cut:
    data = source.read(0, min(source.size, _LONGEST_HEAD + 12 * area)).tobytes()
    with source.decoding():
        check_stream(data, most=area)
        return cut_array(imagecodecs.jpeg8_decode(data, outcolorspace="RGB"), pixels)


def _metadata(head: bytes) -> Structure:
    tags: dict[int, Tag] = {}
    fallbacks: dict[int, Tag] = {}
    exif, resources, profile = b"", [], []
    for marker, contents, _ in _segments(head):
        if marker == _JFIF and contents.startswith(b"JFIF\0") and len(contents) >= 12:
            unit, across, down = struct.unpack_from(">BHH", contents, 7)
            if unit in (1, 2):
                fallbacks |= resolution_tags(across, down, unit=unit + 1)
        elif marker == _COMMENT:
            fallbacks[Code.DESCRIPTION] = text_tag(contents.rstrip(b"\0").decode(errors="replace"))
        elif marker == _EXIF_OR_XMP and contents.startswith(b"Exif\0"):
            exif = exif or contents[6:]
        elif marker == _EXIF_OR_XMP and contents.startswith(_XMP):
            tags[Code.XMP] = number_tag(Type.BYTE, contents[len(_XMP) :])
        elif marker == _PROFILE and contents.startswith(b"ICC_PROFILE\0"):
            profile.append((contents[12:13], contents[14:]))
        elif marker == _PHOTOSHOP and contents.startswith(b"Photoshop 3.0\0"):
            resources.append(contents[14:])
    if profile:
        tags[Code.PROFILE] = number_tag(Type.UNDEFINED, b"".join(part for _, part in sorted(profile)))
    if resources:
        tags[Code.PHOTOSHOP] = number_tag(Type.BYTE, b"".join(resources))
    if iptc := find_iptc(b"".join(resources)):
        tags[Code.IPTC] = number_tag(Type.UNDEFINED, iptc)
    given = with_exif(tags, exif).pages[0].tags
    structure = with_exif({**fallbacks, **given}, exif)
    if any(contents.startswith(_MORE_XMP) for _, contents, _ in _segments(head)):
        return replace(
            structure, notes=(*structure.notes, "Extended XMP is left out: TIFF has no place for it.")
        )
    return structure


def find_iptc(resources: bytes) -> bytes:
    """Resource 1028 among Photoshop's: each has a number, a name and a size, padded to even lengths."""
    start = 0
    while resources.startswith(b"8BIM", start) and start + 12 <= len(resources):
        data = start + 6 + (resources[start + 6] + 2) // 2 * 2 + 4
        size = int.from_bytes(resources[data - 4 : data])
        if int.from_bytes(resources[start + 4 : start + 6]) == 1028:
            return resources[data : data + size]
        start = data + size + size % 2
    return b""
