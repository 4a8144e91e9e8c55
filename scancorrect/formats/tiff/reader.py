"""The structure of a TIFF file: a header, then a chain of directories, which may point to others."""

import struct
from dataclasses import dataclass

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.formats.source import Source
from scancorrect.formats.tiff.tags import POINTERS, STORAGE, Code, Directory, Tag, Type

__all__ = ["SIGNATURES", "Structure", "read_structure"]

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_MOST_TAGS = 500_000
_MOST_BYTES = 128 << 20
_DEEPEST = 4
_POINTERS = (Code.SUB_DIRECTORIES, *POINTERS)
_ESSENTIAL = {
    *(Code.WIDTH, Code.HEIGHT, Code.BITS, Code.COMPRESSION, Code.PHOTOMETRIC, Code.FILL_ORDER, Code.SAMPLES),
    *(Code.STRIP_OFFSETS, Code.ROWS_PER_STRIP, Code.STRIP_SIZES, Code.PLANAR, Code.PREDICTOR),
    *range(Code.COLOUR_MAP, Code.TILE_SIZES + 1),
    *(Code.EXTRA_SAMPLES, Code.SAMPLE_FORMAT, Code.JPEG_TABLES),
    *(Code.YCBCR_COEFFICIENTS, Code.YCBCR_SUBSAMPLING, Code.REFERENCE_BLACK_WHITE),
}
"""Without any of these the pixels would be misread. Other damaged tags are left out, with a note."""


@dataclass(frozen=True)
class Structure:
    """All of a TIFF but its pixels. `order` is "<" or ">"; `notes` say what had to be left out."""

    pages: tuple[Directory, ...]
    order: str = "<"
    big: bool = False
    notes: tuple[str, ...] = ()


def read_structure(source: Source, *, first_only: bool = False) -> Structure:
    """Read the directories of a TIFF file, or the first one of an Exif block."""
    header = source.read(0, 8).tobytes()
    if header[:4] not in SIGNATURES:
        raise source.damaged("it has no TIFF header")
    walk = _Walk(source, "<" if header[:2] == b"II" else ">", big=b"+" in header[2:4])
    pages = walk.chain(walk.number(walk.word, 8 if walk.big else 4), 0, follow=not first_only)
    if not pages:
        raise source.damaged("it has no pages")
    notes = []
    if walk.lost:
        notes.append(f"Damaged metadata is left out (tags {', '.join(map(str, sorted(walk.lost)[:10]))}).")
    if walk.layered:
        notes.append("Photoshop's layers are left out: only the flattened picture is corrected.")
    return Structure(tuple(pages), walk.order, walk.big, tuple(notes))


class _Walk:
    """Follows pointers through a file, visiting no place twice and reading only so much."""

    def __init__(self, source: Source, order: str, *, big: bool) -> None:
        self.source, self.order, self.big = source, order, big
        self.word = "Q" if big else "I"
        self.lost: set[int] = set()
        self.layered = False
        self._seen: set[int] = set()
        self._tags = self._bytes = 0

    def number(self, kind: str, offset: int) -> int:
        return int(struct.unpack(self.order + kind, self.source.read(offset, struct.calcsize(kind)).data)[0])

    def chain(self, offset: int, depth: int, *, follow: bool) -> list[Directory]:
        directories = []
        while offset and offset not in self._seen:
            self._seen.add(offset)
            directory, link = self._directory(offset, depth)
            directories.append(directory)
            offset = self.number(self.word, link) if follow else 0
        return directories

    def _directory(self, offset: int, depth: int) -> tuple[Directory, int]:
        """A directory, and the place of its link to the next."""
        entry = struct.Struct(self.order + ("HHQ8s" if self.big else "HHI4s"))
        count = self.number("Q" if self.big else "H", offset)
        start = offset + (8 if self.big else 2)
        if offset < 8 or count > 4096 or depth > _DEEPEST:
            raise self.source.damaged(f"there is no directory at byte {offset:,}")
        self._spend(tags=count + 10)
        tags, children = {}, {}
        for code, kind, length, field in entry.iter_unpack(self.source.read(start, count * entry.size).data):
            if code == Code.LAYERS:
                self.layered = True
            elif code not in tags and code not in children:
                try:
                    tag = self._tag(code, kind, length, field)
                    if code in _POINTERS or kind in (Type.DIRECTORY, Type.DIRECTORY8):
                        children[code] = self._children(code, tag, depth + 1)
                    else:
                        tags[code] = tag
                except ScancorrectError:
                    self._spend()
                    if code in _ESSENTIAL:
                        raise
                    self.lost.add(code)
        children = {code: found for code, found in children.items() if found}
        return Directory(tags, children, offset), start + count * entry.size

    def _tag(self, code: int, kind: int, length: int, field: bytes) -> Tag:
        if kind not in STORAGE:
            raise self.source.damaged(f"tag {code} has the unknown type {kind}")
        name, parts = STORAGE[kind]
        dtype = np.dtype(self.order + name)
        size = length * parts * dtype.itemsize
        if size <= len(field):
            return Tag(kind, np.frombuffer(field[:size], dtype))
        (offset,) = struct.unpack(self.order + self.word, field)
        self.source.require(offset + size)
        self._spend(size=size)
        return Tag(kind, self.source.read(offset, size).view(dtype), offset)

    def _children(self, code: int, tag: Tag, depth: int) -> tuple[Directory, ...]:
        offsets = Directory({code: tag}).integers(code)
        self._spend(tags=len(offsets))
        follow = code == Code.SUB_DIRECTORIES
        return tuple(
            child for offset in offsets.tolist() for child in self.chain(offset, depth, follow=follow)
        )

    def _spend(self, *, tags: int = 0, size: int = 0) -> None:
        self._tags += tags
        self._bytes += size
        if self._tags > _MOST_TAGS or self._bytes > _MOST_BYTES:
            raise self.source.unsupported(f"more than {_MOST_TAGS:,} tags or {_MOST_BYTES >> 20} MB of them")
