"""A medium in a few hundred numbers, which is how the built-in ones are kept.

The base and each dye are a constant and a few Gaussian bands. What they leave is a handful of spline curves,
whose weights are a smooth function of the dye amounts (the *bends*) plus Gaussian scatter.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from scancorrect.media.fit import density, importance, medium_from_spectra, sample_weights
from scancorrect.media.medium import Medium
from scancorrect.spectral.spectra import WAVELENGTHS, Spectra

__all__ = ["CompactMedium", "fit_compact"]

_BANDS = 5
_CURVES = 8
_EXAMPLES = 150
_IMPORTANCE = importance(WAVELENGTHS)
_KNOTS = np.array([380] * 4 + [*range(400, 701, 20), 735] + [780] * 4, dtype=float)
_SPLINES = BSpline.design_matrix(WAVELENGTHS, _KNOTS, 3).toarray().T
_POWERS = np.array([powers for powers in itertools.product(range(4), repeat=3) if sum(powers) <= 3])


def _band_curve(bands: np.ndarray) -> np.ndarray:
    """`bands` is a constant, then the centre, width and height of each band."""
    centres, widths, heights = bands[1:].reshape(-1, 3).T
    return bands[0] + np.exp(-0.5 * ((WAVELENGTHS[:, None] - centres) / widths) ** 2) @ heights


def _fit_bands(curve: np.ndarray) -> np.ndarray:
    """Add bands one at a time, each where the fit so far is worst."""
    bands = np.array([curve.min()])
    for count in range(1, _BANDS + 1):
        missing = curve - _band_curve(bands)
        worst = abs(missing * _IMPORTANCE).argmax()
        bands = least_squares(
            lambda trial: (_band_curve(trial) - curve) * _IMPORTANCE,
            np.append(bands, [WAVELENGTHS[worst], 25.0, missing[worst]]),
            bounds=([-20, *[350, 9, -20] * count], [20, *[800, 150, 20] * count]),
            x_scale="jac",
            max_nfev=300,
        ).x
    return bands


def _terms(amounts: np.ndarray) -> np.ndarray:
    """The amounts, and the cubic terms of something like the light that each dye lets through."""
    return np.hstack([amounts, np.prod((2 * np.exp(-3 * amounts[:, None]) - 1) ** _POWERS, axis=-1)])


def _distances(amounts: np.ndarray, mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt(((amounts - mean) @ np.linalg.inv(covariance) * (amounts - mean)).sum(axis=1))


@dataclass(frozen=True, eq=False)
class CompactMedium:
    """`bands` has the base and then C, M and Y. Amounts lie in 0..1, within `reach` deviations of `mean`."""

    surface: np.ndarray
    bands: np.ndarray
    mean: np.ndarray
    covariance: np.ndarray
    reach: np.ndarray
    splines: np.ndarray
    bends: np.ndarray
    scatter: np.ndarray

    def reflectance(self, amounts: np.ndarray, scatter: np.ndarray | float = 0.0) -> np.ndarray:
        """The spectra of dye `amounts`, moved by `scatter` standard deviations along each spline curve."""
        base, *dyes = map(_band_curve, self.bands)
        departures = (_terms(amounts) @ self.bends + scatter * self.scatter) @ self.splines @ _SPLINES
        return self.surface + np.exp(-base - amounts @ dyes - departures)

    def medium(self, name: str) -> Medium:
        """The full model, with examples spread over its colours."""
        steps = 1.2207440846057596 ** -np.arange(1.0, 4.0)  # an additive recurrence with low discrepancy
        amounts = (np.arange(20000)[:, None] * steps % 1) ** 2
        amounts = amounts[_distances(amounts, self.mean, self.covariance) <= self.reach]
        amounts = amounts[self.reflectance(amounts)[:, _IMPORTANCE == 1].max(axis=1) < 1][:_EXAMPLES]
        # In opposite pairs, the scatter shows its size and leaves the bends as they are.
        scatter = np.random.default_rng(0).standard_normal((len(amounts), len(self.scatter)))
        scatter[0] = 0.0  # the first is the medium's white
        examples = np.vstack([self.reflectance(amounts, scatter), self.reflectance(amounts, -scatter)])
        base, *dyes = map(_band_curve, self.bands)
        sizes = np.sqrt(((_terms(amounts) @ self.bends) ** 2).mean(axis=0) / 4 + self.scatter**2)
        return Medium(
            name=name,
            wavelengths=WAVELENGTHS,
            base=base,
            dyes=np.array(dyes),
            dye_names=("C", "M", "Y"),
            mean=self.mean,
            covariance=self.covariance,
            lower=np.full(3, -0.03),
            upper=np.full(3, 1.03),
            variations=sizes[:, None] * self.splines @ _SPLINES,
            surface=float(self.surface),
            examples=Spectra(WAVELENGTHS, examples),
        )


def fit_compact(spectra: Spectra, *, like: Medium | None = None) -> tuple[CompactMedium, Spectra]:
    """Fit the compact model to `spectra`, and return it with its own version of each.

    The base and the dyes start from those of `like`, or else from the spectra's principal components.
    """
    like = like or medium_from_spectra(spectra)
    reflectance = spectra.resample(WAVELENGTHS).values
    bands = np.array([_fit_bands(curve) for curve in (like.base, *like.dyes)])
    base, *curves = map(_band_curve, bands)
    dyes, above_base = np.array(curves), density(reflectance, like.surface) - base
    amounts = np.linalg.lstsq((dyes * _IMPORTANCE).T, (above_base * _IMPORTANCE).T)[0].T
    left, weights = above_base - amounts @ dyes, sample_weights(reflectance)
    root = np.sqrt(weights)[:, None]

    smooth = np.linalg.lstsq((_SPLINES * _IMPORTANCE).T, (left * _IMPORTANCE).T)[0].T
    directions, sizes, _ = np.linalg.svd(smooth @ _SPLINES * _IMPORTANCE * root, full_matrices=False)
    splines = (directions[:, :_CURVES] / sizes[:_CURVES]).T @ (smooth * root)
    scores = np.linalg.lstsq((splines @ _SPLINES * _IMPORTANCE).T, (left * _IMPORTANCE).T)[0].T
    terms = _terms(amounts) * root
    bends = np.linalg.solve(terms.T @ terms + 1e-7 * np.eye(terms.shape[1]), terms.T @ (scores * root))
    mean, covariance = weights @ amounts, np.cov(amounts.T, aweights=weights)
    compact = CompactMedium(
        surface=np.array(like.surface),
        bands=bands,
        mean=mean,
        covariance=covariance,
        reach=np.percentile(_distances(amounts, mean, covariance), 99),
        splines=splines,
        bends=bends,
        scatter=np.sqrt(weights @ (scores - _terms(amounts) @ bends) ** 2),
    )
    return compact, Spectra(WAVELENGTHS, compact.reflectance(amounts))
