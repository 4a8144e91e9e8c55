"""Every projection lies in its set, is idempotent, and agrees with a general solver."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear, minimize

from scancorrect.convex.bounded import bounded_amounts
from scancorrect.convex.sets import AdditiveGamut, Box, HalfSpace, NormBall, Polyhedron, Range
from scancorrect.convex.subtractive import SubtractiveSet
from scancorrect.errors import ScancorrectError

N = 7


def least(cost, start, slack=None, bounds=None):
    constraints = [{"type": "ineq", "fun": slack}] if slack else []
    options = {"ftol": 1e-13, "maxiter": 500}
    return minimize(cost, start, method="SLSQP", constraints=constraints, bounds=bounds, options=options).x


def ball(rows, rank):
    def make(rng):
        matrix = rng.normal(size=(rows, rank)) @ rng.normal(size=(rank, N))
        inside, noise = rng.normal(size=N), rng.normal(size=rows)
        centre, radius = matrix @ inside + noise, 1.2 * np.linalg.norm(noise)
        return NormBall(matrix, centre, radius), lambda x: radius - np.linalg.norm(matrix @ x - centre)

    return make


def metamers(rng):
    matrix, centre = rng.normal(size=(3, N)), rng.normal(size=3)
    return NormBall(matrix, centre), lambda x: 1e-10 + np.r_[matrix @ x - centre, centre - matrix @ x]


def half_space(rng):
    normal = rng.normal(size=N)
    return HalfSpace(normal, -1.0), lambda x: -1 - normal @ x


def polyhedron(rng):
    normals, bounds = rng.normal(size=(12, N)), rng.uniform(size=12)
    return Polyhedron(normals, bounds), lambda x: bounds - normals @ x


def box(rng):
    upper = rng.uniform(size=N)
    return Box(0, upper), lambda x: np.r_[x, upper - x]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [ball(3, 3), ball(12, N), ball(9, 2), metamers, half_space, polyhedron, box])
def test_sets_given_by_inequalities(make, seed):
    rng = np.random.default_rng(seed)
    member, slack = make(rng)
    points = rng.normal(0, 3, (2, 2, N))
    nearest = member.project(points)
    np.testing.assert_allclose(member.project(nearest), nearest, atol=1e-9)
    for point, found in zip(points.reshape(-1, N), nearest.reshape(-1, N), strict=True):
        assert np.min(slack(found)) > -1e-9
        np.testing.assert_allclose(member.project(point), found, atol=1e-9)
        expected = least(lambda x, point=point: np.sum((x - point) ** 2) / 2, point, slack)
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_each_point_may_have_its_own_ball():
    rng = np.random.default_rng(0)
    matrix, centres, points = rng.normal(size=(3, N)), rng.normal(size=(4, 3)), rng.normal(size=(4, N))
    radii = [0.0, 0.1, 0.5, 100.0]
    alone = [NormBall(matrix, c, r).project(p) for c, r, p in zip(centres, radii, points, strict=True)]
    np.testing.assert_allclose(NormBall(matrix, centres, radii).project(points), alone, atol=1e-10)
    np.testing.assert_array_equal(alone[-1], points[-1])


def test_an_ill_conditioned_ball_is_reached():
    rng = np.random.default_rng(0)
    matrix = np.logspace(0, -7, N)[:, None] * rng.normal(size=(N, N))
    found = NormBall(matrix, radius=1e-6).project(rng.normal(size=(20, N)))
    np.testing.assert_allclose(np.linalg.norm(found @ matrix.T, axis=1), 1e-6, rtol=1e-6)


def test_empty_sets():
    empty = NormBall([[1.0, 0.0], [1.0, 0.0]], [0.0, 2.0], 0.5)
    assert empty.empty
    assert not NormBall(empty.matrix, [2.0, 2.0]).empty
    np.testing.assert_allclose(empty.project([5.0, 3.0]), [1.0, 3.0])
    with pytest.raises(ScancorrectError, match="half-spaces"):
        Polyhedron([[1.0], [-1.0]], [-1.0, -1.0]).project([0.0])
    with pytest.raises(ScancorrectError, match="bounds"):
        bounded_amounts(np.eye(2), [0, 0], lower=1, total=1)


def test_range_of_dependent_vectors():
    rng = np.random.default_rng(0)
    basis, points = rng.normal(size=(4, 2)) @ rng.normal(size=(2, N)), rng.normal(size=(5, N))
    nearest = Range(basis).project(points)
    np.testing.assert_allclose(nearest, np.linalg.lstsq(basis.T, points.T)[0].T @ basis, atol=1e-12)
    np.testing.assert_allclose(Range(basis).project(nearest), nearest, atol=1e-12)


@pytest.mark.parametrize(("primaries", "size"), [(3, N), (6, 3), (20, 31), (25, 8)])
def test_additive_gamut(primaries, size):
    rng = np.random.default_rng(size)
    gamut = AdditiveGamut(rng.uniform(size=(primaries, size)))
    points = rng.normal(primaries / 4, 1, (30, size))
    amounts, nearest = gamut.amounts(points), gamut.project(points)
    assert amounts.min() >= 0 and amounts.max() <= 1
    expected = [lsq_linear(gamut.primaries.T, point, (0, 1), "bvls", tol=1e-14).x for point in points]
    np.testing.assert_allclose(nearest, expected @ gamut.primaries, atol=1e-8)
    np.testing.assert_allclose(gamut.project(nearest), nearest, atol=1e-8)


def test_each_target_may_have_its_own_basis():
    rng = np.random.default_rng(0)
    bases, targets = rng.normal(size=(6, 4, N)), rng.normal(size=(6, N))
    expected = [lsq_linear(b.T, t, (0, 0.5), "bvls").x for b, t in zip(bases, targets, strict=True)]
    np.testing.assert_allclose(bounded_amounts(bases, targets, 0, 0.5), expected, atol=1e-8)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("count", "orthonormal", "lower", "upper", "total"),
    [
        (3, False, -np.inf, np.inf, np.inf),
        (3, True, -0.5, 0.5, np.inf),
        (3, False, 0.0, 1.0, np.inf),
        (3, True, -np.inf, np.inf, 0.2),
        (5, False, 0.0, 1.0, 1.0),
        (10, False, 0.0, 1.0, 2.0),
        (3, False, [0.0, 0.3, 0.0], [1.0, 0.3, np.inf], 0.8),
        (3, False, 0.0, 1.0, 0.0),
    ],
)
def test_subtractive_set(count, orthonormal, lower, upper, total, seed):
    rng = np.random.default_rng(seed)
    dyes, base = rng.uniform(size=(count, N)), rng.uniform(0, 0.2, N)
    dyes = np.linalg.qr(dyes.T)[0].T if orthonormal else dyes
    member = SubtractiveSet(base, dyes, lower, upper, total)
    points = np.exp(-rng.normal(1, 1, (6, N)))
    amounts, nearest = member.amounts(points), member.project(points)
    assert (amounts >= lower).all() and (amounts <= upper).all() and amounts.sum(axis=1).max() < total + 1e-9
    np.testing.assert_allclose(member.project(nearest), nearest, rtol=1e-7)
    bounds = np.broadcast_to(np.transpose([lower, upper]), (count, 2))
    for density, found, distance in zip(-np.log(points), nearest, member.distance(points), strict=True):
        expected = least(
            lambda c, density=density: np.sum((base + c @ dyes - density) ** 2),
            np.zeros(count),
            lambda c: min(total, 1e3) - c.sum(),
            bounds,
        )
        np.testing.assert_allclose(-np.log(found), base + expected @ dyes, atol=1e-4)
        assert distance == pytest.approx(np.linalg.norm(base + expected @ dyes - density), abs=1e-5)
