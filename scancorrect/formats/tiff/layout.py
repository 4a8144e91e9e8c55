"""How a page's pixels are stored, checked against the file before any are read."""

from dataclasses import dataclass, replace

import numpy as np

from scancorrect.formats.source import Source
from scancorrect.formats.tiff.tags import Code, Compression, Directory, Photometric

__all__ = ["Layout", "not_colour", "read_layout"]

_KINDS = {0: "grey", 1: "grey", 4: "mask", 5: "CMYK", 8: "Lab", 9: "Lab", 10: "Lab"}
_KINDS |= {32803: "camera raw", 34892: "camera raw", 32844: "LogLuv", 32845: "LogLuv"}
_BEST_RATIO: dict[int, int] = {
    Compression.NONE: 1,
    Compression.PACKBITS: 64,
    Compression.DEFLATE: 1032,
    Compression.OLD_DEFLATE: 1032,
    Compression.LZW: 3000,
    Compression.JPEG: 3000,
    Compression.OLD_JPEG: 3000,
}
_OTHER_RATIO = 40_000
_MOST_SAMPLES = 64
_ALIGNMENT = 16


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid of segments: tiles, or strips, which are segments as wide as the page.

    `offsets` and `sizes` are (planes, segments down, segments across). `dtype` holds one sample.
    `subsampling` is the number of pixels, across and down, that share their Cb and Cr.
    """

    width: int
    height: int
    samples: int
    bits: int
    dtype: np.dtype
    photometric: int
    compression: int
    predictor: int
    reversed_bits: bool
    subsampling: tuple[int, int]
    tiled: bool
    segment_width: int
    segment_height: int
    offsets: np.ndarray
    sizes: np.ndarray

    @property
    def plane_samples(self) -> int:
        """The number of samples that lie side by side."""
        return self.samples // len(self.offsets)

    def bytes_in(self, rows: int) -> int:
        """The size of so many rows of a segment, uncompressed."""
        across, down = self.subsampling
        if across * down > 1:
            return -(-rows // down) * -(-self.segment_width // across) * (across * down + 2)
        return rows * -(-self.segment_width * self.plane_samples * self.bits // 8)

    def rows_in(self, down: int) -> int:
        """The number of rows of the picture in the segments of one row of the grid."""
        return min(self.segment_height, self.height - down * self.segment_height)


def _photometric(page: Directory) -> int:
    guess = Photometric.RGB if page.integer(Code.SAMPLES, 1) >= 3 else Photometric.GREY
    return page.integer(Code.PHOTOMETRIC, guess)


def not_colour(page: Directory) -> str | None:
    """What a page holds if it is not a colour scan, as in "grey" or "CMYK"."""
    photometric = _photometric(page)
    if Code.WIDTH not in page.tags:
        return "sizeless"
    if photometric == Photometric.PALETTE:
        colours = page.integers(Code.COLOUR_MAP)
        grey = len(colours) and len(colours) % 3 == 0 and not np.ptp(colours.reshape(3, -1), axis=0).any()
        return "grey" if grey else None
    if photometric in (Photometric.RGB, Photometric.YCBCR):
        return None if page.integer(Code.SAMPLES, 3) >= 3 else "grey"
    if photometric in (0, 1) and page.integer(Code.BITS, 1) == 1:
        return "bilevel"
    return _KINDS.get(photometric, f"photometric {photometric}")


def read_layout(source: Source, page: Directory) -> Layout:
    """The layout of a colour page."""
    photometric, compression = _photometric(page), page.integer(Code.COMPRESSION, Compression.NONE)
    width, height = page.integer(Code.WIDTH), page.integer(Code.HEIGHT)
    samples = page.integer(Code.SAMPLES, 1 if photometric == Photometric.PALETTE else 3)
    if not 1 <= samples <= _MOST_SAMPLES or page.integer(Code.DEPTH, 1) > 1:
        raise source.unsupported(f"volumes, or pixels of no samples or more than {_MOST_SAMPLES}")
    bits, dtype = _sample_type(source, page, samples)
    planes = samples if page.integer(Code.PLANAR, 1) == 2 else 1
    subsampling = _subsampling(source, page, compression) if photometric == Photometric.YCBCR else (1, 1)
    if subsampling != (1, 1) and (planes, samples, bits) != (1, 3, 8):
        raise source.unsupported("subsampled YCbCr that is planar, or not three samples of 8 bits")

    ratio = _BEST_RATIO.get(compression, _OTHER_RATIO) * (1 if subsampling == (1, 1) else 3)
    source.require_sane(width, height, samples * bits, ratio=ratio, whole=False)
    tiled = Code.TILE_WIDTH in page.tags
    if tiled:
        segment = page.integer(Code.TILE_WIDTH), page.integer(Code.TILE_HEIGHT)
        source.require_sane(*segment, samples * bits, ratio=ratio, whole=False)
    else:
        segment = width, min(page.integer(Code.ROWS_PER_STRIP) or height, height)
    grid = (planes, -(-height // segment[1]), -(-width // segment[0]))
    offsets, sizes = _places(source, page, grid)
    layout = Layout(
        *(width, height, samples, bits, dtype, photometric, compression),
        predictor=1 if compression == Compression.NONE else page.integer(Code.PREDICTOR, 1),
        reversed_bits=page.integer(Code.FILL_ORDER, 1) == 2,
        subsampling=subsampling,
        tiled=tiled,
        segment_width=segment[0],
        segment_height=segment[1],
        offsets=offsets,
        sizes=sizes,
    )
    if compression == Compression.NONE:
        layout = replace(layout, sizes=_plain_sizes(source, page, layout))
    _check(source, layout)
    return layout


def _sample_type(source: Source, page: Directory, samples: int) -> tuple[int, np.dtype]:
    depths = set(page.integers(Code.BITS)[:samples].tolist()) or {1}
    formats = set(page.integers(Code.SAMPLE_FORMAT)[:samples].tolist()) or {1}
    if len(depths) > 1 or len(formats) > 1:
        raise source.unsupported("pixels whose samples differ in depth or format")
    bits, kind = depths.pop(), {1: "u", 2: "i", 3: "f", 4: "u"}.get(formats.pop(), "complex")
    allowed = {"u": range(1, 33), "i": (8, 16, 32), "f": (16, 24, 32, 64)}
    if bits not in allowed.get(kind, ()):
        name = {"u": "unsigned", "i": "signed", "f": "floating-point"}.get(kind, kind)
        raise source.unsupported(f"{name} samples of {bits} bits")
    return bits, np.dtype(f"{kind}{next(size for size in (1, 2, 4, 8) if 8 * size >= bits)}")


def _subsampling(source: Source, page: Directory, compression: int) -> tuple[int, int]:
    if compression in (Compression.JPEG, Compression.OLD_JPEG):
        return 1, 1
    factors = page.integers(Code.YCBCR_SUBSAMPLING).tolist() or [2, 2]
    if len(factors) != 2 or not set(factors) <= {1, 2, 4}:
        raise source.damaged("its YCbCr subsampling is impossible")
    return factors[0], factors[1]


def _places(source: Source, page: Directory, grid: tuple[int, int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The offsets and sizes of the segments. Some programs list tiles in the tags meant for strips."""
    tiles = Code.TILE_OFFSETS in page.tags
    offsets = page.integers(Code.TILE_OFFSETS if tiles else Code.STRIP_OFFSETS)
    sizes = page.integers(Code.TILE_SIZES if tiles else Code.STRIP_SIZES)
    if not len(offsets):
        offsets = page.integers(Code.OLD_JPEG_OFFSET)
    count = grid[0] * grid[1] * grid[2]
    if len(offsets) >= count and not sizes.any():
        sizes = _room(source, page, offsets)
    if (listed := min(len(offsets), len(sizes))) < count:
        raise source.damaged(f"it lists {listed:,} of its {count:,} strips or tiles")
    return offsets[:count].reshape(grid), sizes[:count].reshape(grid)


def _room(source: Source, page: Directory, offsets: np.ndarray) -> np.ndarray:
    """The bytes from each segment's start to whatever we know to come next in the file."""
    others = [page.offset, *(tag.offset for tag in page.tags.values()), source.size]
    marks = np.sort(np.append(offsets, others))
    return marks[np.minimum(np.searchsorted(marks, offsets, side="right"), len(marks) - 1)] - offsets


def _plain_sizes(source: Source, page: Directory, layout: Layout) -> np.ndarray:
    """The sizes of uncompressed segments. Some programs misstate them all, but leave just the right room."""
    needed = np.full(layout.sizes.shape, layout.bytes_in(layout.segment_height))
    needed[:, -1] = layout.bytes_in(layout.rows_in(layout.sizes.shape[1] - 1))
    if (short := layout.sizes < needed).any():
        spare = _room(source, page, layout.offsets) - needed
        if not (short.all() and 0 <= spare.min() < _ALIGNMENT):
            raise source.damaged("its strips or tiles are too small for its size and depth")
    return needed


def _check(source: Source, layout: Layout) -> None:
    sizes = layout.sizes
    if (layout.offsets < 8).any() or (sizes <= 0).any():
        raise source.damaged("some of its strips or tiles are missing")
    source.require(int((layout.offsets + sizes).max()))
    if layout.segment_height % layout.subsampling[1] and sizes.shape[1] > 1:
        raise source.damaged("its strips do not fit its YCbCr subsampling")
    whole_bytes = layout.bits == 8 * layout.dtype.itemsize and layout.subsampling == (1, 1)
    if not {1: True, 2: whole_bytes, 3: layout.dtype.kind == "f"}.get(layout.predictor):
        raise source.unsupported(f"predictor {layout.predictor} on these {layout.bits}-bit samples")
