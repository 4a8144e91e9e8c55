"""How near a reading is to the edge of those that a set of reflectances can give."""

import numpy as np

from scancorrect.convex.simplex import Polytope, minimise

__all__ = ["saturation", "towards_grey"]

_HALVINGS = 12


def towards_grey(readings: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Readings that keep only `shares` (readings,) of their difference from their own mean."""
    grey = readings.mean(axis=1, keepdims=True)
    return grey + (readings - grey) * shares[:, None]


def saturation(
    polytope: Polytope, sensing: np.ndarray, readings: np.ndarray, least: float, most: float
) -> np.ndarray:
    """0 for a grey, 1 for the last reading in the same direction from grey that still has metamers.

    The result is clipped to `least`..`most`, and rounded up. What is darker than black or lighter than white
    gets `most`.
    """

    def within(rows: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        return minimise(sensing.sum(axis=0), polytope, sensing, towards_grey(readings[rows], 1 / bounds))[1]

    result = np.full(len(readings), most, dtype=float)
    rows = np.flatnonzero(within(np.arange(len(readings)), result))
    result[rows] = least
    rows = rows[~within(rows, result[rows])]
    result[rows] = most
    for halving in range(1, _HALVINGS + 1):
        step = (most - least) / 2**halving
        result[rows] -= step * within(rows, result[rows] - step)
    return result
