import numpy as np
import pytest
from scipy.optimize import minimize

from scancorrect.convex.pocs import diagonal_projection, product_space_pocs, sequential_pocs
from scancorrect.convex.sets import Box, HalfSpace, NormBall
from scancorrect.convex.subtractive import SubtractiveSet

BANDS = np.linspace(400, 700, 16)
DYES = np.exp(-(((BANDS - [[650], [540], [440]]) / 60) ** 2))
SENSORS = np.exp(-(((BANDS - [[610], [540], [460]]) / 35) ** 2)) / 3
FILM = SubtractiveSet(np.full(16, 0.1), DYES, 0, 3)


@pytest.mark.parametrize("solver", [sequential_pocs, product_space_pocs])
def test_a_common_point_is_found(solver):
    sets = [NormBall(np.eye(3), [1, 1, 1], 1.0), HalfSpace([1, 1, 1], 2.0), Box(0.2, 0.9)]
    found = solver(sets, np.random.default_rng(0).normal(0, 5, (2, 4, 3)))
    assert found.converged.shape == (2, 4) and found.converged.all() and found.settled.all()
    assert np.linalg.norm(found.point - 1, axis=-1).max() < 1 + 1e-5
    assert found.point.sum(axis=-1).max() < 2 + 1e-5
    assert np.abs(found.point - 0.55).max() < 0.35 + 1e-5


@pytest.mark.parametrize(("solver", "end"), [(sequential_pocs, 3.0), (product_space_pocs, 2.0)])
def test_sets_that_do_not_meet_are_told_from_a_lack_of_time(solver, end):
    sets = [NormBall(np.eye(2), [0, 0], 1.0), NormBall(np.eye(2), [4, 0], 1.0)]
    found = solver(sets, [0.0, 5.0])
    assert found.settled and not found.converged
    np.testing.assert_allclose(found.point, [end, 0], atol=1e-4)
    assert found.distances.sum() == pytest.approx(2)
    hurried = solver(sets, [0.0, 5.0], max_iterations=2)
    assert not hurried.settled and hurried.iterations == 2


def test_sequential_pocs_refuses_mixed_spaces():
    with pytest.raises(TypeError, match="product_space_pocs"):
        sequential_pocs([FILM, Box(0, 1)], np.ones(16))


@pytest.mark.parametrize("diagonal", ["average", "exact"])
def test_film_spectra_are_recovered_from_three_readings(diagonal):
    truth = FILM.mix(np.random.default_rng(0).uniform(0, 1.5, (5, 3)))
    readings = truth @ SENSORS.T
    found = product_space_pocs([NormBall(SENSORS, readings), FILM], np.full(16, 0.5), diagonal=diagonal)
    assert found.converged.all()
    np.testing.assert_allclose(found.point, truth, atol=1e-4)
    alone = product_space_pocs([NormBall(SENSORS, readings[2]), FILM], np.full(16, 0.5), diagonal=diagonal)
    assert alone.iterations == found.iterations[2]
    np.testing.assert_allclose(alone.point, found.point[2], atol=1e-10)


def test_the_exact_step_minimises_the_squared_distances():
    sets = [NormBall(SENSORS, [1.1, 0.3, 0.5]), Box(0, 0.8), FILM]
    found = product_space_pocs(sets, np.full(16, 0.5), diagonal="exact")
    best = minimize(lambda d: sum(member.distance(np.exp(-d)) ** 2 for member in sets), np.full(16, 0.7))
    assert found.settled and not found.converged
    np.testing.assert_allclose(found.point, np.exp(-best.x), atol=1e-3)


@pytest.mark.parametrize("weight", [0.5, 1.0, 3.0])
@pytest.mark.parametrize("largest", [1.0, 12.0])
def test_diagonal_projection_is_the_global_minimum(weight, largest):
    rng = np.random.default_rng(0)
    plain, positive = rng.uniform(-1, largest, 200), np.exp(rng.uniform(-12, 2, 200))
    found = diagonal_projection(plain, positive, weight)

    def cost(a):
        return (a - plain) ** 2 + weight * np.log(a / positive) ** 2

    np.testing.assert_allclose(found**2 - found * plain + weight * np.log(found / positive), 0, atol=1e-9)
    assert (cost(found) <= cost(np.exp(np.linspace(-14, 3, 3000))[:, None]).min(axis=0) + 1e-12).all()
