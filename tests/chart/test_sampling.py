import numpy as np
import pytest

from scancorrect.chart.geometry import stretch
from scancorrect.chart.layouts import layout_named
from scancorrect.chart.placement import Placement
from scancorrect.chart.sampling import sample_patches

SIDE = 40
PLACEMENT = Placement(layout_named("4x6"), stretch(SIDE))
VALUES = np.random.default_rng(0).uniform(0.1, 0.85, (4, 6, 3))


def chart(values=VALUES, noise=0.005):
    image = np.kron(values, np.ones((SIDE, SIDE, 1)))
    return image + np.random.default_rng(1).normal(0, noise, image.shape)


def stored(image, dtype=np.uint16):
    return np.round(np.clip(image, 0, 1) * np.iinfo(dtype).max).astype(dtype)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_means_are_finer_than_an_8_bit_code_and_spread_is_the_noise(dtype):
    patches = sample_patches(stored(chart(), dtype), PLACEMENT)
    assert np.abs(patches.rgb - VALUES.reshape(-1, 3)).max() < 0.3 / 255
    assert patches.spread.mean() == pytest.approx(0.005, rel=0.06)
    assert not patches.flaws


def test_dust_changes_nothing():
    image = chart()
    image[np.random.default_rng(2).random(image.shape[:2]) < 0.07] = 0.01
    patches = sample_patches(stored(image), PLACEMENT)
    assert np.abs(patches.rgb - VALUES.reshape(-1, 3)).max() < 0.001
    assert not patches.flaws


@pytest.mark.parametrize("noise", [0, 0.005])
def test_scratched_and_shaded_patches_are_uneven(noise):
    image = chart(noise=noise)
    image[17:23, :SIDE] = 0.95
    image[SIDE : 2 * SIDE, SIDE : 2 * SIDE] *= np.linspace(0.4, 1, SIDE)[:, None]
    patches = sample_patches(stored(image), PLACEMENT)
    assert patches.flaws == {"A1": "uneven", "B2": "uneven"}
    assert patches.rgb[0] == pytest.approx(VALUES[0, 0], abs=0.001)


@pytest.mark.parametrize("store", [stored, lambda image: stored(image) & 0xFFF0, lambda image: image])
def test_one_channel_at_either_end_is_clipped(store):
    values = VALUES.copy()
    values[0, 1, 2], values[3, 5, 0], values[1, 1], values[2, 2] = -0.01, 1.01, 0.98, 0.02
    assert sample_patches(store(chart(values)), PLACEMENT).flaws == {"A2": "clipped", "D6": "clipped"}


def test_a_ceiling_below_full_scale_is_clipping_too():
    values = VALUES.copy()
    values[0, :2, 1] = 0.95, 0.99
    patches = sample_patches(stored(np.minimum(chart(values), 0.9)), PLACEMENT)
    assert patches.flaws == {"A1": "clipped", "A2": "clipped"}
