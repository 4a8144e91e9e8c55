"""Convex hulls of very many small sets of points, where starting Qhull for each would take too long."""

import numpy as np

from scancorrect.convex.compiled import compiled

__all__ = ["hull_faces"]


def hull_faces(points: np.ndarray) -> np.ndarray:
    """The triangles (sets, 2 k - 4, 3) of the hulls of `points` (sets, k, 3), anticlockwise from outside.

    No four points of a set may lie in one plane. If some are inside their hull, the spare faces are all 0.
    """
    faces = np.zeros((len(points), 2 * points.shape[1] - 4, 3), dtype=np.int64)
    _hulls(np.ascontiguousarray(points, dtype=float), faces)
    return faces


@compiled
def _hulls(sets: np.ndarray, results: np.ndarray) -> None:
    """From a triangle with two sides, each point replaces the faces that it sees with a cone on their rim."""
    size = sets.shape[1]
    seen_by = np.empty((size, size), np.int64)  # for each edge, the last point that saw the face on its left
    seen = np.empty((2 * size, 3), np.int64)
    for number in range(len(sets)):
        points, faces = sets[number], results[number]
        seen_by[:] = 0
        for corner in range(3):
            faces[0, corner], faces[1, corner] = corner, 2 - corner
        count = 2
        for new in range(3, size):
            kept = gone = 0
            for face in range(count):
                a, b, c = faces[face, 0], faces[face, 1], faces[face, 2]
                if _height(points, a, b, c, new) > 0:
                    seen[gone, 0], seen[gone, 1], seen[gone, 2] = a, b, c
                    seen_by[a, b] = seen_by[b, c] = seen_by[c, a] = new
                    gone += 1
                else:
                    faces[kept, 0], faces[kept, 1], faces[kept, 2] = a, b, c
                    kept += 1
            count = kept
            for face in range(gone):
                for corner in range(3):
                    a, b = seen[face, corner], seen[face, (corner + 1) % 3]
                    if seen_by[b, a] != new and count < len(faces):
                        faces[count, 0], faces[count, 1], faces[count, 2] = a, b, new
                        count += 1
        faces[count:] = 0


@compiled
def _height(points: np.ndarray, a: int, b: int, c: int, d: int) -> float:
    """Six times the signed volume of a tetrahedron: positive if d is outside the face a, b, c."""
    ux, uy, uz = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1], points[b, 2] - points[a, 2]
    vx, vy, vz = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1], points[c, 2] - points[a, 2]
    wx, wy, wz = points[d, 0] - points[a, 0], points[d, 1] - points[a, 1], points[d, 2] - points[a, 2]
    return wx * (uy * vz - uz * vy) + wy * (uz * vx - ux * vz) + wz * (ux * vy - uy * vx)
