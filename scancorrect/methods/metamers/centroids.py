"""Volume centroids of metamer sets (Urban and Grigat 2005, eq. 53), quickly.

The paper shoots rays, and each ray is a programme with a matrix of its own. Here the boundary comes from the
farthest metamers in fixed directions. Those programmes differ from one reading to the next only in their
right-hand side, which is the case that `convex.simplex` is made for.

The directions lie in the part of the observer that the scanner cannot see, stretched until a grey's set is
round. A set has volume in these coordinates even if it is flat or a point in XYZ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull

from scancorrect.convex.simplex import minimise
from scancorrect.methods.metamers.model import MetamerModel
from scancorrect.spectral.cielab import lab_to_xyz, xyz_to_lab

__all__ = ["Probe", "centroids"]

_DIRECTIONS = 48
_TOE = (6 / 29) ** 3  # below it CIELAB's cube root is a straight line

_QUADRATURE = (5 - np.sqrt(5)) / 20 + np.eye(4) / np.sqrt(5)
"""Four points of equal weight, as shares of a tetrahedron's corners, that integrate quadratics exactly."""


@dataclass(frozen=True, eq=False)
class Probe:
    """How the metamer sets of a `model` are explored.

    Attributes
    ----------
    axes
        (3, bands): the coordinates in which a set is about round.
    directions
        (directions, 3), spread evenly over the sphere.
    faces
        (faces, 3): the triangles between neighbouring directions, anticlockwise from outside.
    """

    model: MetamerModel
    axes: np.ndarray
    directions: np.ndarray
    faces: np.ndarray

    @classmethod
    def of(cls, model: MetamerModel, directions: int = _DIRECTIONS) -> "Probe":
        """A probe with an even number of directions."""
        steps = np.arange(directions // 2) + 0.5
        heights, turns = 1 - 2 * steps / directions, np.pi * (1 + np.sqrt(5)) * steps
        half = np.c_[np.sqrt(1 - heights**2)[:, None] * np.c_[np.cos(turns), np.sin(turns)], heights]
        sphere = np.r_[half, -half]
        faces = ConvexHull(sphere).simplices
        faces = np.where(np.linalg.det(sphere[faces])[:, None] > 0, faces, faces[:, ::-1])
        channels = len(model.sensing)
        axes = np.linalg.qr(np.r_[model.sensing, model.seeing].T)[0].T[-3:]
        for _ in range(3):
            grey = cls(model, axes, sphere, faces).extremes(np.full((1, channels), 0.25))[0]
            variances, rotation = np.linalg.eigh(np.cov(axes @ grey.T))
            axes = (rotation / np.sqrt(variances + 1e-6 * variances[-1] + 1e-20)).T @ axes
        return cls(model, axes, sphere, faces)

    @property
    def costs(self) -> np.ndarray:
        """(directions, bands): the objective of each programme."""
        return -self.directions @ self.axes

    def extremes(self, readings: np.ndarray) -> np.ndarray:
        """(readings, directions, bands): the farthest metamers. Every reading must have metamers."""
        polytope = self.model.polytope
        found = [minimise(cost, polytope, self.model.sensing, readings)[0] for cost in self.costs]
        return np.array(found).swapaxes(0, 1)


def centroids(probe: Probe, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each reading, a metamer with the colour of the set's centroid, and the set's RMS radius in ΔE*ab.

    The set is cut into tetrahedra, each from a face to the middle. Volume is that of L*a*b*, so each
    quadrature point is weighted by the Jacobian of the way there.
    """
    spectra = probe.extremes(readings)
    white = probe.model.white
    xyz = spectra @ (probe.model.seeing.T / white)
    position = spectra @ probe.axes.T
    corners = (position - position.mean(axis=1, keepdims=True))[:, probe.faces]
    volumes = np.einsum("nfi,nfi->nf", corners[:, :, 0], np.cross(corners[:, :, 1], corners[:, :, 2]))
    # A face may fold over, and then counts against the others. If little is left, the set is a mere point.
    hollow = volumes.sum(axis=1) <= 0.1 * np.abs(volumes).sum(axis=1) + 1e-20
    volumes[hollow] = 1.0

    count = len(probe.directions)
    tetrahedra = np.concatenate(
        [np.eye(count)[probe.faces], np.full((len(probe.faces), 1, count), 1 / count)], 1
    )
    shares = (_QUADRATURE @ tetrahedra).reshape(-1, count)
    points = shares @ xyz
    x, y, z = np.moveaxis(np.maximum(points, _TOE), -1, 0)
    weights = np.repeat(volumes, 4, axis=1) / np.cbrt(x * y * z) ** 2
    weights /= weights.sum(axis=1, keepdims=True)
    lab = xyz_to_lab(points, np.ones(3))
    centre = (weights[:, None] @ lab)[:, 0]
    offsets = lab - centre[:, None]
    radius = np.sqrt(np.einsum("np,npi,npi->n", weights, offsets, offsets).clip(0))
    mixture = np.full(xyz.shape[:2], 1 / count)
    for _ in range(3):
        mixture = _tilted(mixture, xyz, lab_to_xyz(centre, np.ones(3)))
    return np.clip((mixture[:, None] @ spectra)[:, 0], 0.0, 1.0), radius


def _tilted(mixture: np.ndarray, xyz: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Shares (n, corners) near `mixture` that mix the colours `xyz` (n, corners, 3) to `wanted`."""
    mean = mixture[:, None] @ xyz
    offsets = xyz - mean
    spread = (mixture[..., None] * offsets).mT @ offsets
    ridge = 1e-5 * np.trace(spread, axis1=1, axis2=2) + 1e-20  # a flat set cannot move off its plane
    tilt = np.linalg.solve(spread + ridge[:, None, None] * np.eye(3), wanted[..., None] - mean.mT)
    mixture = mixture * np.maximum(1 + (offsets @ tilt)[..., 0], 0.01)
    return mixture / mixture.sum(axis=1, keepdims=True)
