import numpy as np
import pytest

from scancorrect.spectral.lamp import MERCURY_LINES, split_lamp
from scancorrect.spectral.spectra import WAVELENGTHS, Spectra
from scancorrect.spectral.viewing import standard_illuminant

STRENGTHS = np.array([8.0, 30.0, 20.0, 6.0])


def phosphor(nm):
    return np.exp(-(((nm - 590) / 70) ** 2)) + 0.5 * np.exp(-(((nm - 470) / 50) ** 2))


def measure(step, bandwidth):
    """A tube as seen through a triangular slit."""
    nm = np.arange(380.0, 781.0, step)
    slit = np.maximum(1 - np.abs(nm - np.array(MERCURY_LINES)[:, None]) / bandwidth, 0) / bandwidth
    return Spectra(nm, phosphor(nm) + STRENGTHS @ slit)


@pytest.mark.parametrize(("step", "bandwidth"), [(0.5, 1), (1, 2), (2, 8), (5, 5)])
def test_lines_are_found_whatever_the_instrument(step, bandwidth):
    lamp = split_lamp(measure(step, bandwidth))
    np.testing.assert_allclose(lamp.lines, MERCURY_LINES, atol=0.3)
    np.testing.assert_allclose(lamp.strengths, STRENGTHS, rtol=0.1)
    np.testing.assert_allclose(lamp.continuum.values[0], phosphor(lamp.continuum.wavelengths), atol=0.05)


@pytest.mark.parametrize("name", ["A", "E", "D50", "D65", "LED-B3"])
def test_smooth_lights_have_no_lines(name):
    light = standard_illuminant(name)
    lamp = split_lamp(light)
    assert not len(lamp.lines)
    np.testing.assert_array_equal(lamp.continuum.values, light.values)


@pytest.mark.parametrize("name", ["F2", "F7", "F11", "HP1"])
def test_power_is_kept(name):
    light = standard_illuminant(name)
    lamp, power = split_lamp(light), np.trapezoid(light.values[0], light.wavelengths)
    assert len(lamp.lines) >= 3
    assert lamp.power == pytest.approx(power)
    assert np.trapezoid(lamp.spectrum().values[0]) == pytest.approx(power)


def test_the_effective_illuminant_gives_the_integral_where_plain_sampling_fails():
    def reflectance(nm):
        return 0.5 + 0.4 * np.sin(nm / 25)

    def channel(nm):
        return np.exp(-(((nm - 450) / 40) ** 2))

    fine = measure(0.5, 1)
    nm = fine.wavelengths
    exact = np.trapezoid(fine.values[0] * reflectance(nm) * channel(nm), nm)
    r, m = reflectance(WAVELENGTHS), channel(WAVELENGTHS)
    assert r @ split_lamp(fine).matrix(WAVELENGTHS) @ m == pytest.approx(exact, rel=1e-3)
    assert 10 * np.sum(r * fine.values[0, ::20] * m) != pytest.approx(exact, rel=0.1)
