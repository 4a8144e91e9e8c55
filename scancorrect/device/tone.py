"""Tone curves: from the values stored in a scan to light."""

import numpy as np

from scancorrect.errors import ScancorrectError

__all__ = ["CODES", "tone_curve"]

CODES = np.linspace(0.0, 1.0, 4097)
"""The stored values, as fractions of the largest, at which tone curves are tabulated."""
CODES.flags.writeable = False


def tone_curve(encoding: str) -> np.ndarray:
    """The light that each of `CODES` stands for under ``linear``, ``srgb`` or ``gamma:G``."""
    kind, _, number = encoding.strip().lower().partition(":")
    if kind == "linear" and not number:
        return CODES.copy()
    if kind == "srgb" and not number:
        return np.where(CODES > 0.04045, ((CODES + 0.055) / 1.055) ** 2.4, CODES / 12.92)
    try:
        gamma = float(number)
    except ValueError:
        gamma = np.nan
    if kind != "gamma" or not 0.5 <= gamma <= 4:
        raise ScancorrectError(
            f"{encoding!r} is not an encoding. Use linear, srgb, or gamma:G with G from 0.5 to 4."
        )
    return CODES**gamma
