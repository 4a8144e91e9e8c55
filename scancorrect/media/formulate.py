"""Colorant formulation: the dye amounts of a medium that match a colour (Sharma 2000).

Amounts run from 0 to 1, as in eq. 5. The slack that a medium's bounds leave beyond that is for recognising
its colours; it would let a recipe take dye out of the bare paper. Dyes that were fitted to spectra can be
negative in places, so a match must also reflect no more than all the light.
"""

from dataclasses import dataclass

import numpy as np

from scancorrect.convex.bounded import bounded_amounts
from scancorrect.convex.pocs import product_space_pocs
from scancorrect.convex.sets import Box, NormBall
from scancorrect.convex.subtractive import SubtractiveSet
from scancorrect.media.medium import Medium
from scancorrect.spectral.cielab import compress, lab_to_xyz, xyz_to_lab
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import Viewing

__all__ = ["amounts_by_pocs", "dye_law_error", "nearest_amounts"]

_BRIGHTEST = 1.05  # reflectance; paper with brighteners passes 1
_STIFFNESS = 30.0  # of that limit, against a difference in colour
_STEP = 1e-6  # in amount, for derivatives and as the end of the search
_PREFERENCES = (1.0, 0.1, 0.01, 0.001)
"""Weights of the preference between equal matches. They fade, so that it ends by costing no colour."""


def amounts_by_pocs(medium: Medium, lab: np.ndarray, viewing: Viewing) -> np.ndarray:
    """Amounts (colours, dyes) for `lab` (colours, 3) by product-space POCS, as in the paper.

    It is slow for the darkest colours, and out of gamut it ends on a compromise between spectra, not on the
    nearest colour: judge the result by its colour.
    """
    body = lab_to_xyz(lab, viewing.white) - medium.surface * viewing.white
    dyes = SubtractiveSet(medium.base, medium.dyes, 0.0, 1.0)
    sets = [NormBall(viewing.weights(medium.wavelengths), body), Box(0.0, _BRIGHTEST - medium.surface), dyes]
    grey = np.outer(np.clip(body[:, 1], 1e-3, 1.0), np.ones(len(medium.wavelengths)))
    return dyes.amounts(product_space_pocs(sets, dyes.project(grey), max_iterations=3000).point)


@dataclass(frozen=True, eq=False)
class _Goal:
    """Colours to match, and the compressed spectra to resemble if there are any."""

    medium: Medium
    weights: np.ndarray
    lab: np.ndarray
    shapes: np.ndarray | None

    def errors(self, amounts: np.ndarray, rows: np.ndarray, preference: float) -> np.ndarray:
        """What is to be made small for these rows, all in units like ΔE*ab."""
        spectra = self.medium.spectra(amounts).values
        seen = np.abs(self.weights).sum(axis=0)
        importance = 116 * np.sqrt(seen / seen.sum())
        parts = [
            xyz_to_lab(spectra @ self.weights.T, self.weights.sum(axis=1)) - self.lab[rows],
            _STIFFNESS * importance * np.square(np.maximum(spectra - _BRIGHTEST, 0.0)),
        ]
        if preference and self.shapes is not None:
            parts.append(preference * importance * (compress(spectra) - self.shapes[rows]))
        elif preference:
            parts.append(preference * 100 * amounts)
        return np.hstack(parts)


def nearest_amounts(
    medium: Medium, lab: np.ndarray, viewing: Viewing, like: Spectra | None = None
) -> np.ndarray:
    """The amounts (colours, dyes) whose colours are nearest to `lab` (colours, 3) in ΔE*ab.

    Within the gamut of three dyes this is the answer of `amounts_by_pocs`, in far fewer steps. More dyes can
    match in many ways: then it takes the spectrum nearest to `like`, or else the least dye.
    """
    shapes = None if like is None else compress(like.resample(medium.wavelengths).values)
    goal, count = _Goal(medium, viewing.weights(medium.wavelengths), lab, shapes), len(medium.dyes)
    amounts = np.tile(np.clip(medium.mean, 0.0, 1.0), (len(lab), 1))
    for preference in _PREFERENCES if count > 3 else (0.0,):
        amounts = _descend(goal, amounts, preference)
    return amounts


def _descend(goal: _Goal, start: np.ndarray, preference: float) -> np.ndarray:
    """Levenberg-Marquardt within the bounds, for all colours together."""
    amounts, identity = start.copy(), np.eye(start.shape[1])
    rows, damping = np.arange(len(start)), np.full(len(start), 10.0)
    for _ in range(300):
        here = amounts[rows]
        error = goal.errors(here, rows, preference)
        slopes = [(goal.errors(here + _STEP * axis, rows, preference) - error) / _STEP for axis in identity]
        basis = np.concatenate([np.stack(slopes, axis=1), damping[rows, None, None] * identity], axis=2)
        wanted = (here[:, None] @ basis)[:, 0] - np.pad(error, ((0, 0), (0, len(identity))))
        trial = bounded_amounts(basis, wanted, 0.0, 1.0)
        better = np.square(goal.errors(trial, rows, preference)).sum(axis=1) < np.square(error).sum(axis=1)
        amounts[rows[better]] = trial[better]
        damping[rows] *= np.where(better, 0.7, 3.0)
        rows = rows[np.abs(trial - here).max(axis=1) > _STEP]
        if not len(rows):
            break
    return amounts


def dye_law_error(medium: Medium, viewing: Viewing) -> float:
    """The RMS ΔE*ab by which a middling colour of the medium departs from what its dyes make."""
    typical = medium.spectra([medium.mean])
    varied = medium.surface + (typical.values - medium.surface) * np.exp(-medium.variations)
    moves = viewing.lab(Spectra(medium.wavelengths, varied)) - viewing.lab(typical)
    return float(np.linalg.norm(moves))
