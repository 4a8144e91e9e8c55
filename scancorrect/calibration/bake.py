"""Where a LUT's nodes lie, and a method's answers on them."""

import numpy as np

from scancorrect.device.scanner import Scanner
from scancorrect.device.tone import CODES
from scancorrect.lut.table import Lut, grid_points
from scancorrect.media.invert import positive
from scancorrect.methods.protocol import Solver
from scancorrect.progress import silent

__all__ = ["empty_lut", "node_readings", "nodes_round", "through_lut"]


def empty_lut(scanner: Scanner, grid: int) -> Lut:
    """A LUT whose shaper spaces the nodes about evenly in lightness, whatever the scan's encoding.

    Light beyond a perfect white, which a dark scan has room for, gets few nodes.
    """
    light = positive(scanner.tone - scanner.offset[:, None])
    lightness = np.cbrt(np.where(light > 1, 1 + np.log(light), light) + 0.002) + 0.01 * CODES
    lightness -= lightness[:, :1]
    return Lut(lightness / lightness[:, -1:], np.zeros((grid, grid, grid, 3)))


def node_readings(scanner: Scanner, lut: Lut) -> np.ndarray:
    """The readings (nodes, 3) at the nodes, in C order."""
    return scanner.linearise(lut.unshape(grid_points(lut.size).reshape(-1, 3)))


def nodes_round(lut: Lut, rgb: np.ndarray) -> np.ndarray:
    """The indices (nodes, 3) of the corners of the cells in which the stored values `rgb` lie."""
    cells = np.minimum(lut.shape(rgb) * (lut.size - 1), lut.size - 2).astype(int)
    return np.unique((cells[:, None] + grid_points(2).reshape(-1, 3).astype(int)).reshape(-1, 3), axis=0)


def through_lut(solver: Solver, scanner: Scanner, grid: int, rgb: np.ndarray) -> np.ndarray:
    """The L*a*b* that a whole LUT would give for `rgb`, from only the nodes round each value."""
    lut = empty_lut(scanner, grid)
    nodes = nodes_round(lut, rgb)
    table = np.zeros(lut.table.shape)
    table[tuple(nodes.T)] = solver(scanner.linearise(lut.unshape(nodes / (grid - 1))), silent).lab
    return Lut(lut.shaper, table).lookup(rgb)
