from dataclasses import replace

import numpy as np
import pytest

from benchmarks import chart_scenes as scenes
from scancorrect.chart.geometry import TURNS, between, stretch
from scancorrect.chart.judge import Fault, judge

CHARTS = ["Kodak Q-60", "Faust IT8", "ColorChecker, hand-held", "ColorChecker SG"]


def fault(scene, placement, change=None, image=None):
    xyz = scene.reference.xyz[[scene.reference.ids.index(name) for name in scene.layout.ids]]
    moved = placement if change is None else replace(placement, matrix=placement.matrix @ change)
    return judge(scene.image if image is None else image, moved, xyz).fault


@pytest.mark.parametrize("name", CHARTS)
def test_only_the_true_placement_passes(scene, truth, name):
    chart = scene(name)
    true, frame = truth(chart), chart.layout.bounds(chart.layout.blocks[0])
    assert fault(chart, true) is None
    shifts = [
        stretch(1, (x * size, y * size)) for x, y in [(1, 0), (-1, 0), (0, 1), (0, -1)] for size in (0.5, 1)
    ]
    for change in [*shifts, *(between(frame, frame[turn]) for turn in TURNS[1:])]:
        assert fault(chart, true, change) is not None


@pytest.mark.parametrize("name", CHARTS)
def test_one_corner_or_side_that_is_off_is_refused(scene, truth, name):
    chart, rng = scene(name), np.random.default_rng(0)
    bounds = chart.layout.bounds()
    for moving in [np.roll(which, start) for which in ([1, 0, 0, 0], [1, 1, 0, 0]) for start in range(4)]:
        off = np.outer(moving, rng.permutation([rng.choice([-1, 1]) * rng.uniform(0.7, 1.2), 0]))
        assert fault(chart, truth(chart), between(bounds, bounds + off)) is not None


@pytest.mark.parametrize(
    "spoil",
    [lambda strip: np.roll(strip, 21, 1), lambda strip: np.roll(strip, -21, 1), np.fliplr, lambda strip: 0.5],
    ids=["a step right", "a step left", "reversed", "missing"],
)
def test_a_grey_scale_that_is_not_where_it_belongs(scene, truth, spoil):
    slide = scene("Kodak Q-60")
    image = slide.image.copy()
    image[310:365] = spoil(slide.image[310:365])
    assert fault(slide, truth(slide), image=image) is Fault.ASTRAY


@pytest.mark.parametrize(
    "spoil",
    [lambda image: 1 - image, lambda image: image[..., ::-1], lambda image: image[..., [1, 1, 1]]],
    ids=["negative", "BGR", "grey"],
)
def test_colours_that_only_a_regression_would_accept(scene, truth, spoil):
    slide = scene("Kodak Q-60")
    assert fault(slide, truth(slide), image=spoil(slide.image)) is Fault.COLOURS


def test_a_chart_that_runs_off_the_scan(scene, truth):
    slide = scene("Kodak Q-60")
    assert fault(slide, truth(slide), image=slide.image[:330]) is Fault.CUT_OFF


def test_glare_on_dense_ramps_is_not_taken_for_a_misplaced_grid(scene, truth):
    chart, rng = scene("Monaco IT8"), np.random.default_rng(0)
    assert [fault(scenes.poor_scanner(chart, rng), truth(chart)) for _ in range(8)] == [None] * 8


@pytest.mark.parametrize("name", [*CHARTS, "ISO 12641-2"])
def test_a_scan_with_a_step_in_it_is_refused(scene, truth, name):
    chart = scene(name)
    edge = int(np.quantile(chart.centres[:, 0], 0.7))
    image = chart.image.copy()
    image[:, edge:] = np.roll(image[:, edge:], round(chart.pitch), axis=0)
    assert fault(chart, truth(chart), image=image) is not None
