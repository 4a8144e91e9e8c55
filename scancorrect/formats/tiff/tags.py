"""TIFF tags and directories as plain data (TIFF 6.0, BigTIFF and Exif)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "POINTERS",
    "STORAGE",
    "Code",
    "Compression",
    "Directory",
    "Photometric",
    "Tag",
    "Type",
    "number_tag",
    "text_tag",
]


class Code(IntEnum):
    """The tags that we look at or write."""

    SUBFILE_TYPE = 254
    OLD_SUBFILE_TYPE = 255
    WIDTH = 256
    HEIGHT = 257
    BITS = 258
    COMPRESSION = 259
    PHOTOMETRIC = 262
    FILL_ORDER = 266
    DOCUMENT = 269
    DESCRIPTION = 270
    MAKE = 271
    MODEL = 272
    STRIP_OFFSETS = 273
    ORIENTATION = 274
    SAMPLES = 277
    ROWS_PER_STRIP = 278
    STRIP_SIZES = 279
    X_RESOLUTION = 282
    Y_RESOLUTION = 283
    PLANAR = 284
    RESOLUTION_UNIT = 296
    SOFTWARE = 305
    ARTIST = 315
    PREDICTOR = 317
    COLOUR_MAP = 320
    TILE_WIDTH = 322
    TILE_HEIGHT = 323
    TILE_OFFSETS = 324
    TILE_SIZES = 325
    SUB_DIRECTORIES = 330
    EXTRA_SAMPLES = 338
    SAMPLE_FORMAT = 339
    JPEG_TABLES = 347
    OLD_JPEG_OFFSET = 513
    OLD_JPEG_SIZE = 514
    OLD_JPEG_QUANTISATION = 519
    OLD_JPEG_DC_TABLES = 520
    OLD_JPEG_AC_TABLES = 521
    YCBCR_COEFFICIENTS = 529
    YCBCR_SUBSAMPLING = 530
    REFERENCE_BLACK_WHITE = 532
    XMP = 700
    DEPTH = 32997
    COPYRIGHT = 33432
    IPTC = 33723
    PHOTOSHOP = 34377
    EXIF = 34665
    PROFILE = 34675
    GPS = 34853
    MAKER_NOTE = 37500
    LAYERS = 37724
    INTEROPERABILITY = 40965


class Type(IntEnum):
    """The types of tag that we write ourselves or treat apart."""

    BYTE = 1
    ASCII = 2
    SHORT = 3
    LONG = 4
    RATIONAL = 5
    UNDEFINED = 7
    SIGNED_RATIONAL = 10
    DIRECTORY = 13
    LONG8 = 16
    DIRECTORY8 = 18


class Photometric(IntEnum):
    """What samples mean."""

    GREY = 1
    RGB = 2
    PALETTE = 3
    YCBCR = 6
    LAB = 8


class Compression(IntEnum):
    """The compressions that we write or treat apart."""

    NONE = 1
    LZW = 5
    OLD_JPEG = 6
    JPEG = 7
    DEFLATE = 8
    PACKBITS = 32773
    OLD_DEFLATE = 32946
    LZMA = 34925
    ZSTD = 50000


POINTERS = (Code.EXIF, Code.GPS, Code.INTEROPERABILITY, 400, 33424)
"""Tags that hold the offset of a directory as a plain number. The last two are TIFF-FX's and Kodak's."""

STORAGE = {
    **dict.fromkeys((1, 2, 7, 129), ("u1", 1)),
    **{3: ("u2", 1), 4: ("u4", 1), 13: ("u4", 1), 16: ("u8", 1), 18: ("u8", 1), 5: ("u4", 2)},
    **{6: ("i1", 1), 8: ("i2", 1), 9: ("i4", 1), 17: ("i8", 1), 10: ("i4", 2)},
    **{11: ("f4", 1), 12: ("f8", 1)},
}
"""For each type of tag, the NumPy type of its numbers and how many of them make one value."""


@dataclass(frozen=True, eq=False)
class Tag:
    """A tag's type and its numbers: bytes for text, and two numbers for each fraction.

    `offset` is where the numbers were read, if they lay outside their directory.
    """

    type: int
    values: np.ndarray
    offset: int = 0


def number_tag(kind: int, values: ArrayLike | bytes) -> Tag:
    """A tag of numbers, or of raw bytes."""
    if isinstance(values, bytes):
        return Tag(kind, np.frombuffer(values, np.uint8))
    return Tag(kind, np.array(values, STORAGE[kind][0]).ravel())


def text_tag(text: str) -> Tag:
    """A tag of text, in UTF-8 as most programs expect."""
    return number_tag(Type.ASCII, text.replace("\0", " ").encode(errors="replace") + b"\0")


@dataclass(frozen=True, eq=False)
class Directory:
    """The tags of a page, and the directories that its pointer tags lead to, and where it was read."""

    tags: Mapping[int, Tag] = field(default_factory=dict)
    children: Mapping[int, tuple["Directory", ...]] = field(default_factory=dict)
    offset: int = 0

    def integers(self, code: int) -> np.ndarray:
        """A tag's whole numbers; none if it is absent or of another type."""
        tag = self.tags.get(code)
        if tag is None or tag.values.dtype.kind == "f" or STORAGE[tag.type][1] != 1:
            return np.zeros(0, np.int64)
        return np.minimum(tag.values.astype(np.uint64), 1 << 60).astype(np.int64)

    def integer(self, code: int, default: int = 0) -> int:
        """A tag's first whole number."""
        values = self.integers(code)
        return int(values[0]) if len(values) else default

    def fractions(self, code: int) -> np.ndarray:
        """A tag's values as floats."""
        tag = self.tags.get(code)
        if tag is None:
            return np.zeros(0)
        with np.errstate(all="ignore"):
            values = tag.values.astype(float)
            return values[::2] / values[1::2] if STORAGE[tag.type][1] == 2 else values

    def data(self, code: int) -> bytes:
        """A tag's bytes."""
        return self.tags[code].values.tobytes() if code in self.tags else b""

    def text(self, code: int) -> str:
        """A tag's first text."""
        data = self.data(code).partition(b"\0")[0]
        try:
            return data.decode().strip()
        except UnicodeDecodeError:
            return data.decode("latin-1").strip()

    def with_tags(self, tags: Mapping[int, Tag]) -> "Directory":
        """A copy in which these tags are set."""
        return Directory({**self.tags, **tags}, self.children)

    def without(self, codes: Iterable[int]) -> "Directory":
        """A copy that lacks these tags and their directories."""
        gone = set(codes)
        return Directory(
            {code: tag for code, tag in self.tags.items() if code not in gone},
            {code: child for code, child in self.children.items() if code not in gone},
        )

    def family(self) -> Iterator["Directory"]:
        """This directory and all below it."""
        yield self
        for children in self.children.values():
            for child in children:
                yield from child.family()
