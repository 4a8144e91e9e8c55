import numpy as np
import pytest
from scipy.optimize import least_squares

from scancorrect.media.catalogue import builtin_medium
from scancorrect.media.fit import medium_from_dyes
from scancorrect.media.formulate import amounts_by_pocs, nearest_amounts
from scancorrect.spectral.cielab import xyz_to_lab
from scancorrect.spectral.spectra import WAVELENGTHS, Spectra
from scancorrect.spectral.viewing import Viewing


@pytest.mark.parametrize(("name", "light"), [("ektachrome", "D50"), ("agfa-paper", "A"), ("velvia", "F11")])
def test_both_solvers_recover_known_amounts(name, light):
    medium, viewing = builtin_medium(name), Viewing.of(light)
    amounts = np.vstack([np.random.default_rng(0).uniform(0.02, 0.5, (20, 3)), [0.0, 0.3, 0.3]])
    lab = viewing.lab(medium.spectra(amounts))
    np.testing.assert_allclose(nearest_amounts(medium, lab, viewing), amounts, atol=1e-5)
    np.testing.assert_allclose(amounts_by_pocs(medium, lab, viewing), amounts, atol=1e-3)


def test_the_whole_gamut_is_reached():
    medium, viewing = builtin_medium("crystal-archive"), Viewing.of()
    amounts = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 3), axis=-1).reshape(-1, 3)
    found = nearest_amounts(medium, viewing.lab(medium.spectra(amounts)), viewing)
    np.testing.assert_allclose(found, amounts, atol=1e-4)


def test_out_of_gamut_the_colour_is_as_near_as_a_general_solver_gets():
    medium, viewing = builtin_medium("crystal-archive"), Viewing.of()
    weights, white = viewing.weights(WAVELENGTHS), viewing.white
    wanted = np.random.default_rng(0).uniform([0, -110, -110], [100, 110, 110], (15, 3))

    def error(amounts, lab):
        return xyz_to_lab(medium.spectra([amounts]).values[0] @ weights.T, white) - lab

    for lab, amounts in zip(wanted, nearest_amounts(medium, wanted, viewing), strict=True):
        assert amounts.min() >= 0 and amounts.max() <= 1
        best = least_squares(error, [0.3] * 3, bounds=(0, 1), args=(lab,))
        assert np.linalg.norm(error(amounts, lab)) < np.linalg.norm(best.fun) + 0.01


def test_a_match_gives_out_no_light_of_its_own():
    medium = builtin_medium("inkjet")
    match = medium.spectra(nearest_amounts(medium, np.array([[100.0, 40.0, 10.0]]), Viewing.of()))
    assert match.values[0, 5:28].max() < 1.2


def test_spare_dyes_go_to_the_spectrum_or_are_saved():
    curves = np.exp(-(((WAVELENGTHS - np.array([[650], [590], [540], [490], [440]])) / 50) ** 2))
    medium, viewing = medium_from_dyes(Spectra(WAVELENGTHS, curves)), Viewing.of()
    amounts = np.random.default_rng(0).uniform(0, 0.25, (8, 5))
    wanted = medium.spectra(amounts)
    lab = viewing.lab(wanted)
    np.testing.assert_allclose(nearest_amounts(medium, lab, viewing, wanted), amounts, atol=1e-3)
    frugal = nearest_amounts(medium, lab, viewing)
    np.testing.assert_allclose(viewing.lab(medium.spectra(frugal)), lab, atol=0.01)
    assert (np.linalg.norm(frugal, axis=1) < np.linalg.norm(amounts, axis=1)).all()
