import numpy as np
import pytest

from scancorrect.lut.spaces import MATRIX_SPACES, bradford
from scancorrect.spectral.colour_science import colour
from tests.lut.cases import RGB_SPACES, colour_space


@pytest.mark.parametrize("name", RGB_SPACES)
def test_constants_agree_with_colour_science(name):
    ours, theirs = MATRIX_SPACES[name], colour_space(name)
    light = np.linspace(0, 1, 2000) ** 3
    np.testing.assert_allclose(ours.to_xyz, theirs.matrix_RGB_to_XYZ, atol=2e-6)
    np.testing.assert_allclose(ours.white, colour().xy_to_XYZ(theirs.whitepoint), atol=1e-9)
    np.testing.assert_allclose(ours.curve.encode(light), theirs.cctf_encoding(light), atol=1e-9)
    np.testing.assert_allclose(ours.curve.decode(ours.curve.encode(light)), light, atol=1e-9)


def test_bradford_agrees_with_colour_science():
    whites = [1.0985, 1.0, 0.3558], [0.57, 0.6, 0.65]
    expected = colour().adaptation.matrix_chromatic_adaptation_VonKries(*whites, transform="Bradford")
    np.testing.assert_allclose(bradford(*whites), expected, atol=1e-12)
