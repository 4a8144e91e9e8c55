"""Perspective maps as 3 × 3 matrices, and reading an image at the points they give.

Points are x, y from the image's top left corner, so the first pixel's centre is at 0.5, 0.5.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

__all__ = [
    "TURNS",
    "as_fractions",
    "between",
    "despeckle",
    "interpolate",
    "motions",
    "project",
    "rectangle",
    "reduce",
    "square_grid",
    "stretch",
]

TURNS = [np.roll(order, -start) for order in ([0, 1, 2, 3], [0, 3, 2, 1]) for start in range(4)]
"""The eight turns and mirrors, as orders of a rectangle's corners. The first changes nothing."""


def rectangle(low: ArrayLike, high: ArrayLike) -> np.ndarray:
    """(4, 2) corners, clockwise from the top left."""
    (left, top), (right, bottom) = np.asarray(low), np.asarray(high)
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]], dtype=float)


def square_grid(steps: np.ndarray) -> np.ndarray:
    """(steps², 2) points, row by row."""
    return np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)


def stretch(scale: float, shift: ArrayLike = (0, 0)) -> np.ndarray:
    """The map that scales, then shifts."""
    x, y = np.asarray(shift)
    return np.array([[scale, 0, x], [0, scale, y], [0, 0, 1]], dtype=float)


def project(matrix: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Where the map takes points (..., 2)."""
    mapped = points.reshape(-1, 2) @ matrix[:, :2].T + matrix[:, 2]
    depth = mapped[:, 2:]
    return (mapped[:, :2] / np.where(np.abs(depth) < 1e-12, 1e-12, depth)).reshape(points.shape)


def between(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The map that takes four points (4, 2) to four others."""
    rows = []
    for (x, y), (u, v) in zip(source, target, strict=True):
        rows += [[x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y]]
    return np.append(np.linalg.lstsq(np.array(rows), target.ravel())[0], 1).reshape(3, 3)


def motions(points: np.ndarray) -> np.ndarray:
    """(..., 2, 8) movement of points (..., 2) for a small change in each free entry of the identity map."""
    x, y = np.moveaxis(points, -1, 0)
    zero, one = np.zeros_like(x), np.ones_like(x)
    across = np.stack([x, y, one, zero, zero, zero, -x * x, -x * y], axis=-1)
    down = np.stack([zero, zero, zero, x, y, one, -x * y, -y * y], axis=-1)
    return np.stack([across, down], axis=-2)


def as_fractions(pixels: np.ndarray) -> np.ndarray:
    """Stored values as float32 in 0..1. What is not a number becomes 0."""
    if pixels.dtype.kind == "f":
        return np.nan_to_num(np.clip(pixels, 0, 1).astype(np.float32, copy=False), copy=False)
    return pixels / np.float32(np.iinfo(pixels.dtype).max)


def reduce(pixels: np.ndarray, step: int) -> np.ndarray:
    """The means of `step` × `step` pixels, as fractions. Rows and columns left over are dropped."""
    height, width = pixels.shape[0] // step, pixels.shape[1] // step
    rows = np.zeros((height, width * step, 3), np.float32)
    for row in range(step):
        rows += as_fractions(pixels[row : height * step : step, : width * step])
    if step == 1:
        return rows
    return functools.reduce(np.add, (rows[:, column::step] for column in range(step))) / step**2


def despeckle(image: np.ndarray) -> np.ndarray:
    """The median of three pixels down, then across: a quick way to lose dust and keep edges."""
    image = image.copy()
    for view in (image, image.swapaxes(0, 1)):
        low, high = np.minimum(view[:-2], view[2:]), np.maximum(view[:-2], view[2:])
        np.clip(view[1:-1], low, high, out=view[1:-1])
    return image


def interpolate(image: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(..., channels) bilinear values of a float image, which continues its edge outwards."""
    height, width = image.shape[:2]
    x = np.clip(points[..., 0] - 0.5, 0, width - 1)
    y = np.clip(points[..., 1] - 0.5, 0, height - 1)
    left, top = x.astype(np.intp), y.astype(np.intp)
    right, bottom = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1)
    across, down = (x - left).astype(np.float32)[..., None], (y - top).astype(np.float32)[..., None]
    flat = image.reshape(height * width, -1)
    upper, lower = (
        flat.take(row + left, axis=0) * (1 - across) + flat.take(row + right, axis=0) * across
        for row in (top * width, bottom * width)
    )
    return upper * (1 - down) + lower * down
