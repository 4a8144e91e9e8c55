"""A colour picture that is read in pieces, whatever file it comes from."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike

__all__ = ["Cut", "Piece", "Raster", "as_depth", "cut_array", "kernel_type", "out_of_range", "rows_for"]


@dataclass(frozen=True)
class Piece:
    """A rectangle of a picture. `load` gives (rows, columns, samples), and any thread may call it."""

    top: int
    left: int
    load: Callable[[], np.ndarray]


@dataclass(frozen=True)
class Cut:
    """A picture as pieces of `rows` rows each, but for those at its lower edge."""

    rows: int
    pieces: Iterator[Piece]


@dataclass(frozen=True)
class Raster:
    """Red, green, blue and any extra samples, as values of `dtype` that use its whole range.

    `bits` is the depth in the file. `cut` takes the number of pixels that a piece should roughly have.
    Pieces are as wide as the picture, or `tile_width` wide if it is stored in tiles.
    """

    width: int
    height: int
    samples: int
    dtype: np.dtype
    bits: int
    cut: Callable[[int], Cut]
    tile_width: int | None = None


def rows_for(pixels: int, width: int, multiple: int = 1) -> int:
    """The number of rows, a whole `multiple`, that hold about so many pixels."""
    return max(1, pixels // (width * multiple)) * multiple


def cut_array(array: np.ndarray, pixels: int) -> Cut:
    """Cut a picture that is in memory."""
    rows = rows_for(pixels, array.shape[1])
    return Cut(rows, (Piece(top, 0, array[top : top + rows].view) for top in range(0, len(array), rows)))


def kernel_type(dtype: np.dtype) -> np.dtype:
    """The type in which samples of `dtype` are corrected: uint8, uint16 or float32."""
    return dtype if dtype in (np.uint8, np.uint16) else np.dtype(np.float32)


def as_depth(samples: np.ndarray, depth: DTypeLike) -> np.ndarray:
    """The same shares of full scale in another type. Full scale is an integer's largest value, or 1.0."""
    dtype: np.dtype = np.dtype(depth)
    if samples.dtype == dtype:
        return samples
    with np.errstate(over="ignore", invalid="ignore"):
        shares = samples if samples.dtype.kind == "f" else samples / np.iinfo(samples.dtype).max
        if dtype.kind == "f":
            return shares.astype(dtype)
        return np.rint(np.nan_to_num(shares.astype(float).clip(0, 1)) * np.iinfo(dtype).max).astype(dtype)


def out_of_range(shares: np.ndarray) -> int:
    """The number of pixels in (n, 3) floats with a value that is NaN, or clearly outside 0..1."""
    low, high = -0.001, 1.001
    with np.errstate(invalid="ignore"):
        if shares.min() >= low and shares.max() <= high:
            return 0
        return len(shares) - int(np.count_nonzero(((shares >= low) & (shares <= high)).all(axis=1)))
