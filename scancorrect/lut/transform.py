"""From scanner RGB to the numbers of an output file: a LUT, and the way into a colour space."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from scancorrect.lut.pixels import as_pixels, depth_type, full_scale
from scancorrect.lut.spaces import MATRIX_SPACES, Curve, bradford, require_space
from scancorrect.lut.table import Lut
from scancorrect.spectral.cielab import lab_to_xyz, xyz_to_lab

__all__ = ["Transform", "colour_transform", "table_transform"]

_PIXELS_A_TASK = 1 << 18


@dataclass(frozen=True, eq=False)
class Transform:
    """A correction that is ready to run. Make one with `colour_transform` or `table_transform`.

    With a `matrix`, the LUT gives L*a*b*, and the matrix takes XYZ, as shares of the white's, to the
    linear values of `space`. This comes after the interpolation, since a table of clipped and encoded
    values would be wrong along the gamut's edge. With `square`, the LUT gives square roots.
    """

    lut: Lut
    space: str | None = None
    matrix: np.ndarray | None = None
    square: bool = False

    @property
    def channels(self) -> int:
        """The number of values that a pixel becomes."""
        return self.lut.channels

    @property
    def curve(self) -> Curve | None:
        """The encoding of the output space, if it is an RGB space."""
        return MATRIX_SPACES[self.space].curve if self.space in MATRIX_SPACES else None

    def exact(self, rgb: ArrayLike) -> np.ndarray:
        """What `apply` gives at the depth "float", but worked out in float64 by plain NumPy."""
        values = self.lut.lookup(rgb)
        if self.matrix is not None:
            values = lab_to_xyz(values, np.ones(3)) @ self.matrix.T
        if self.curve is not None:
            values = self.curve.encode(np.clip(values, 0, 1))
        return values**2 if self.square else values

    def run(self, pixels: np.ndarray, out: np.ndarray) -> int:
        """Correct `pixels` (n, 3 or more) into the first samples of `out` (n, channels or more)."""
        values = self.exact(pixels[:, :3])
        if out.dtype.kind != "f":
            top = full_scale(out.dtype)
            if self.space == "lab":
                half = (top + 1) // 2
                values = np.clip(
                    values * [top / 100, half / 128, half / 128], [0, -half, -half], [top, half - 1, half - 1]
                )
            else:
                values = np.clip(values, 0, 1) * top
            values = np.rint(values).astype(int)
        out[:, : self.channels] = values
        return 0

    def apply(self, image: ArrayLike, *, depth: object = None, threads: int | None = None) -> np.ndarray:
        """Correct an array (..., 3)."""
        pixels = as_pixels(image)
        dtype = (
            depth_type(depth)
            if depth is not None
            else np.dtype(
                "float32"
                if pixels.dtype.kind == "f" or self.channels != 3 or self.space in ("lab", "xyz")
                else pixels.dtype.name
            )
        )
        out = np.empty((*pixels.shape[:-1], self.channels), dtype)
        self.run(pixels.reshape(-1, 3), out.reshape(-1, self.channels))
        return out


def colour_transform(
    lab_lut: Lut, viewing_white: ArrayLike, *, space: str, adopted_white: ArrayLike | None = None
) -> Transform:
    """The transform into `space` from a LUT to L*a*b*, whose white has the XYZ `viewing_white`.

    `adopted_white` is the XYZ that becomes the output's white, by Bradford adaptation; by default it is the
    viewing white. The white of "lab" is the viewing white itself, so that it gives the LUT's own values.
    """
    require_space(space)
    viewing = np.asarray(viewing_white, dtype=float)
    adopted = viewing if adopted_white is None else np.asarray(adopted_white, dtype=float)
    if space != "lab":
        target = MATRIX_SPACES[space]
        matrix = np.linalg.solve(target.to_xyz, bradford(adopted, target.white)) * viewing
        return Transform(lab_lut, space, matrix)
    if adopted_white is not None:
        xyz = lab_to_xyz(lab_lut.table, viewing) @ bradford(adopted, viewing).T
        lab_lut = Lut(lab_lut.shaper, xyz_to_lab(xyz, viewing))
    return Transform(lab_lut, space)


def table_transform(lut: Lut, *, square: bool = False) -> Transform:
    """The transform that gives a LUT's own values, or their squares. Integers hold 0..1 of them."""
    return Transform(lut, square=square)
