"""The pixels of a new page: each piece becomes one strip or tile."""

from dataclasses import dataclass

import imagecodecs
import numpy as np

from scancorrect.formats.tiff.tags import Code, Compression, Tag, Type, number_tag
from scancorrect.formats.tiff.writer import TiffWriter

__all__ = ["COMPRESSIONS", "PageFormat", "PageWriter"]

COMPRESSIONS = {
    "none": Compression.NONE,
    "lzw": Compression.LZW,
    "deflate": Compression.DEFLATE,
    "zstd": Compression.ZSTD,
}
"""The compressions that we write, all of them lossless."""


@dataclass(frozen=True)
class PageFormat:
    """What a new page is like. `extra` holds the ExtraSamples code of each sample past the colour."""

    width: int
    height: int
    samples: int
    dtype: np.dtype
    photometric: int
    compression: int
    extra: tuple[int, ...] = ()
    tile_width: int | None = None

    @property
    def predictor(self) -> int:
        """Neighbours' differences compress better than their values."""
        return 1 if self.compression == Compression.NONE else 3 if self.dtype.kind == "f" else 2

    @property
    def plain_bytes(self) -> int:
        """The size of the pixels, uncompressed."""
        return self.width * self.height * self.samples * self.dtype.itemsize

    def most_bytes(self, rows: int) -> int:
        """A bound on the page's size in segments of up to so many rows. LZW can grow data by half."""
        across = -(-self.width // (self.tile_width or self.width))
        area = (
            across * self.tile_width * (self.height + rows) if self.tile_width else self.width * self.height
        )
        growth = {Compression.NONE: 1.0, Compression.LZW: 1.51}.get(Compression(self.compression), 1.01)
        return int(area * self.samples * self.dtype.itemsize * growth) + 64 * self.height * across


class PageWriter:
    """Encodes pieces of `rows` rows on any thread, and stores them one at a time."""

    def __init__(self, writer: TiffWriter, page: PageFormat, rows: int) -> None:
        self._writer, self._page = writer, page
        self._rows = rows if page.tile_width else min(rows, page.height)
        self._width = page.tile_width or page.width
        self._offsets = np.zeros((-(-page.height // rows), -(-page.width // self._width)), np.int64)
        self._sizes = np.zeros_like(self._offsets)
        writer.align(page.dtype.itemsize)  # No more, for ImageJ expects the pages of a stack end to end.

    def encode(self, pixels: np.ndarray) -> bytes | np.ndarray:
        """The bytes of the segment that holds `pixels`."""
        page = self._page
        if page.tile_width and pixels.shape[:2] != (self._rows, self._width):
            pixels = np.pad(
                pixels, [(0, self._rows - len(pixels)), (0, self._width - pixels.shape[1]), (0, 0)]
            )
        if page.predictor == 3:
            pixels = imagecodecs.floatpred_encode(np.ascontiguousarray(pixels), axis=-2)
        else:
            if page.predictor == 2:
                pixels = _differences(pixels)
            pixels = np.ascontiguousarray(pixels, self._writer.order + page.dtype.char)
        data = pixels.reshape(-1).view(np.uint8)
        if page.compression == Compression.LZW:
            return imagecodecs.lzw_encode(data)
        if page.compression == Compression.DEFLATE:
            # The low bits of deep samples are noise, in which a longer search finds nothing.
            return imagecodecs.deflate_encode(data, 4 if page.dtype.itemsize == 1 else 1)
        return imagecodecs.zstd_encode(data) if page.compression == Compression.ZSTD else data

    def store(self, top: int, left: int, data: bytes | np.ndarray) -> None:
        """Write an encoded segment."""
        place = top // self._rows, left // self._width
        self._offsets[place], self._sizes[place] = self._writer.append(data), len(data)

    def tags(self) -> dict[int, Tag]:
        """The tags that describe the stored pixels."""
        page = self._page
        shorts = {
            Code.BITS: [8 * page.dtype.itemsize] * page.samples,
            Code.COMPRESSION: [page.compression],
            Code.PHOTOMETRIC: [page.photometric],
            Code.SAMPLES: [page.samples],
            Code.PLANAR: [1],
            Code.PREDICTOR: [page.predictor] if page.predictor > 1 else [],
            Code.EXTRA_SAMPLES: list(page.extra),
            Code.SAMPLE_FORMAT: [3] * page.samples if page.dtype.kind == "f" else [],
        }
        longs = {Code.WIDTH: page.width, Code.HEIGHT: page.height}
        if page.tile_width:
            longs |= {Code.TILE_WIDTH: self._width, Code.TILE_HEIGHT: self._rows}
            places = {Code.TILE_OFFSETS: self._offsets, Code.TILE_SIZES: self._sizes}
        else:
            longs |= {Code.ROWS_PER_STRIP: self._rows}
            places = {Code.STRIP_OFFSETS: self._offsets, Code.STRIP_SIZES: self._sizes}
        return {
            **{code: number_tag(Type.SHORT, values) for code, values in shorts.items() if values},
            **{code: number_tag(Type.LONG, value) for code, value in longs.items()},
            **{code: self._writer.offset_tag(values) for code, values in places.items()},
        }


def _differences(pixels: np.ndarray) -> np.ndarray:
    differences = np.empty_like(pixels)
    differences[:, 0] = pixels[:, 0]
    np.subtract(pixels[:, 1:], pixels[:, :-1], out=differences[:, 1:])
    return differences
