"""Rounds off the creases of a LUT.

Where a dye runs out, a medium's colours level off abruptly, and a gradient would show a line there.
"""

import numpy as np

from scancorrect.calibration.bake import nodes_round
from scancorrect.lut.table import Lut
from scancorrect.methods.protocol import Estimate, Problem
from scancorrect.spectral.cielab import xyz_to_lab
from scancorrect.spectral.spectra import Spectra

__all__ = ["without_creases"]

_MIXTURES = 6000
_SHARPEST = 4.0
"""The second difference in ΔE*ab, at 33 nodes an axis, above which a node is moved."""


def _real_readings(problem: Problem) -> np.ndarray:
    """Readings all over the colours that the originals are known to have: examples, and mixtures of two."""
    medium, training, rng = problem.medium, problem.training, np.random.default_rng(0)
    assert medium is not None
    examples = medium.examples or medium.spectra(rng.uniform(0, 0.8, (300, len(medium.dyes))) ** 2)
    first, second = np.maximum(examples.values, 0.0)[rng.integers(len(examples), size=(2, _MIXTURES))]
    share = rng.beta(0.5, 0.5, (_MIXTURES, 1))
    readings = problem.scanner.read(Spectra(examples.wavelengths, first**share * second ** (1 - share)))
    return np.vstack([readings, training.readings]) if training is not None and training.own else readings


def without_creases(estimate: Estimate, problem: Problem, lut: Lut) -> Estimate:
    """Pull each node at a sharp bend towards its two neighbours. Spectra move, and colours follow them.

    The nodes round real colours stay, since with broad sensitivities their bends are sharp and true.
    """
    assert estimate.spectra is not None
    grid, viewing = lut.size, problem.viewing
    free = np.ones((grid, grid, grid), bool)
    free[tuple(nodes_round(lut, problem.scanner.encode(_real_readings(problem))).T)] = False
    lab, roots = estimate.lab.copy(), np.cbrt(estimate.spectra.values)
    weights, white = viewing.weights(estimate.spectra.wavelengths), viewing.white
    cube, nodes = lab.reshape(grid, grid, grid, 3), np.arange(len(lab)).reshape(grid, grid, grid)
    fineness, inner = ((grid - 1) / 32) ** 2, np.arange(1, grid - 1)
    for _ in range(round(20 * fineness)):
        for axis in range(3):
            bends = np.diff(cube, 2, axis=axis)
            sizes = np.sqrt(np.einsum("...c,...c", bends, bends)) * fineness / _SHARPEST
            sharp, step = (sizes > 1) & free.take(inner, axis), grid ** (2 - axis)
            here = nodes.take(inner, axis)[sharp]
            pull = 0.4 * (1 - 1 / sizes[sharp, None])
            roots[here] += pull * (roots[here - step] + roots[here + step] - 2 * roots[here])
            lab[here] = xyz_to_lab(roots[here] ** 3 @ weights.T, white)
    return Estimate(lab, Spectra(estimate.spectra.wavelengths, roots**3), estimate.uncertainty)
