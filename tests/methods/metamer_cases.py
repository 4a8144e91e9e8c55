"""Scanners and reflectances for the tests of the metamer methods and their baselines."""

from dataclasses import replace

import numpy as np

from scancorrect.device.scanner import Scanner
from scancorrect.spectral.cielab import compress, expand
from scancorrect.spectral.spectra import Spectra

GRID = np.arange(400.0, 701.0, 5.0)
RGB = (610, 540, 450)
SIX = (430, 475, 520, 565, 610, 655)


def bell_scanner(peaks=RGB, width=35.0, noise=(0.0, 0.0)):
    scanner = Scanner.from_sensitivities(Spectra(GRID, np.exp(-(((GRID - np.c_[list(peaks)]) / width) ** 2))))
    return replace(scanner, noise=np.outer(noise, np.ones(len(peaks))))


def reflectances(count, seed=0):
    """Smooth, between 0 and 1, and of moderate saturation."""
    waves = np.cos(np.outer(np.arange(6), np.linspace(0, np.pi, len(GRID))))
    amounts = np.random.default_rng(seed).normal(size=(count, 6)) * [0.8, 0.6, 0.4, 0.25, 0.1, 0.05]
    return Spectra(GRID, 1 / (1 + np.exp(0.7 - amounts @ waves)))


def ramp(start, end, steps):
    """Readings in even steps of lightness."""
    return expand(np.linspace(compress(start), compress(end), steps))


def nodes(size, low=-0.005, high=1.3):
    axis = ramp(low, high, size)
    return np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), axis=-1).reshape(-1, 3)
