"""The decoder for a page's compression: a whole strip or tile in, its plain bytes out."""

from collections.abc import Callable
from functools import partial

import imagecodecs
import numpy as np

from scancorrect.formats.jpeg import check_stream
from scancorrect.formats.source import Source
from scancorrect.formats.tiff.layout import Layout
from scancorrect.formats.tiff.lzw import decode_lzw
from scancorrect.formats.tiff.tags import Code, Compression, Directory, Photometric

__all__ = ["Decoder", "decoder", "gives_pixels", "gives_rgb"]

Decoder = Callable[[np.ndarray, int], np.ndarray]
"""Takes a segment and the number of the picture's rows in it."""

_BYTE_CODECS: dict[int, str] = {
    Compression.NONE: "none",
    Compression.LZW: "lzw",
    Compression.DEFLATE: "deflate",
    Compression.OLD_DEFLATE: "deflate",
    Compression.PACKBITS: "packbits",
    Compression.LZMA: "lzma",
    Compression.ZSTD: "zstd",
}
_PICTURE_CODECS: dict[int, str] = {
    Compression.JPEG: "jpeg8",
    34712: "jpeg2k",
    34933: "png",
    50001: "webp",
    50002: "jpegxl",
    52546: "jpegxl",
}


def gives_pixels(layout: Layout) -> bool:
    """Whether the codec gives whole samples in this machine's byte order, with no predictor."""
    return layout.compression in _PICTURE_CODECS


def gives_rgb(layout: Layout) -> bool:
    """Whether the codec itself turns YCbCr into RGB."""
    return layout.compression == Compression.JPEG and layout.plane_samples == 3


def decoder(source: Source, layout: Layout, page: Directory) -> Decoder:
    """The decoder for the segments of `page`."""
    name = {**_BYTE_CODECS, **_PICTURE_CODECS}.get(layout.compression)
    if name is None:
        raise source.unsupported(f"TIFF compression {layout.compression}")
    decode = getattr(imagecodecs, f"{name}_decode")
    if layout.compression == Compression.JPEG:
        decode = partial(_decode_jpeg, layout, page.data(Code.JPEG_TABLES) or None)
    elif name == "webp":
        decode = partial(decode, hasalpha=layout.samples == 4)
    return partial(_decode_picture if gives_pixels(layout) else _decode_bytes, decode, layout)


def _decode_bytes(decode: Callable[..., bytes], layout: Layout, data: np.ndarray, rows: int) -> np.ndarray:
    if layout.reversed_bits:
        data = imagecodecs.bitorder_decode(data)
    if layout.compression == Compression.LZW:
        return decode_lzw(data, layout.bytes_in(rows))
    return np.frombuffer(decode(data, out=layout.bytes_in(layout.segment_height)), np.uint8)


def _decode_picture(
    decode: Callable[..., np.ndarray], layout: Layout, data: np.ndarray, rows: int
) -> np.ndarray:
    picture = np.atleast_3d(decode(data.tobytes()))[:rows]
    if picture.shape[1:] != (layout.segment_width, layout.plane_samples) or picture.dtype != layout.dtype:
        raise ValueError("a strip or tile has another size or depth than the header says")
    return np.ascontiguousarray(picture).reshape(-1).view(np.uint8)


def _decode_jpeg(layout: Layout, tables: bytes | None, data: bytes) -> np.ndarray:
    check_stream(data, most=layout.segment_width * (layout.segment_height + 16))
    stored = None
    if gives_rgb(layout):
        stored = "YCbCr" if layout.photometric == Photometric.YCBCR or data[6:10] == b"JFIF" else "RGB"
    return imagecodecs.jpeg8_decode(data, tables=tables, colorspace=stored, outcolorspace=stored and "RGB")
