from dataclasses import replace

import numpy as np
import pytest

from scancorrect import ScancorrectError, Scanner, Spectra
from scancorrect.device.tone import CODES, tone_curve
from scancorrect.spectral.colour_science import colour
from tests.report.studio import BANDS, CURVES


def test_a_perfect_white_reads_one_whatever_the_scale_of_the_curves():
    scanner = Scanner.from_sensitivities(
        Spectra(BANDS, CURVES.values * [[7], [0.1], [300]]), encoding="gamma:2"
    )
    greys = Spectra([400, 700], [[1, 1], [0.25, 0.25]])
    np.testing.assert_allclose(scanner.scan(greys), [[1] * 3, [0.5] * 3], atol=1e-6)


def test_linearise_undoes_encode_with_flare_and_a_matrix():
    ideal = Scanner.from_sensitivities(CURVES, encoding="srgb")
    scanner = replace(ideal, offset=np.array([0.01, 0.02, 0.0]), mixing=0.1 + 0.7 * np.eye(3))
    readings = np.random.default_rng(0).uniform(0, 0.9, (2, 20, 3))
    np.testing.assert_allclose(scanner.linearise(scanner.encode(readings)), readings, atol=1e-9)


def test_simulated_noise_has_the_stated_size():
    scanner = replace(Scanner.from_sensitivities(CURVES), noise=np.outer([0.003, 0.008], [1, 1, 1]))
    scans = scanner.scan(Spectra([400, 700], np.full((3000, 2), 0.25)), rng=np.random.default_rng(0))
    np.testing.assert_allclose(scans.std(axis=0), 0.005, rtol=0.05)


def test_the_srgb_curve_is_that_of_colour_science():
    np.testing.assert_allclose(tone_curve("sRGB"), colour().models.eotf_sRGB(CODES), atol=1e-7)


@pytest.mark.parametrize("encoding", ["gamma", "gamma:0", "gamma:nan", "linear:2", "log"])
def test_other_encodings_are_refused(encoding):
    with pytest.raises(ScancorrectError, match="is not an encoding"):
        tone_curve(encoding)
