import numpy as np
import pytest
from scipy.spatial import ConvexHull

from scancorrect.convex.hulls import hull_faces


@pytest.mark.parametrize("count", [4, 9, 60])
@pytest.mark.parametrize("on_sphere", [False, True])
def test_faces_are_those_of_qhull_and_face_outwards(count, on_sphere):
    sets = np.random.default_rng(count).normal(size=(20, count, 3))
    if on_sphere:
        sets /= np.linalg.norm(sets, axis=-1, keepdims=True)
    for points, faces in zip(sets, hull_faces(sets), strict=True):
        hull = ConvexHull(points)
        assert {frozenset(face) for face in faces if face.any()} == set(map(frozenset, hull.simplices))
        assert np.linalg.det(points[faces]).sum() / 6 == pytest.approx(hull.volume)
