"""ICC profiles: one for each output space, and an input profile for a calibration."""

import functools

import numpy as np

from scancorrect.formats import icc_tags
from scancorrect.lut.spaces import MATRIX_SPACES, Curve, bradford
from scancorrect.spectral.cielab import D50_WHITE

__all__ = ["space_profile"]

_COPYRIGHT = "Made with scancorrect, which claims no copyright in it"
_CURVE_SAMPLES = 4096


@functools.cache
def space_profile(space: str | None) -> bytes | None:
    """The version 2 profile to embed in a picture in `space`; None for L*a*b*, spectra and the like."""
    if space not in MATRIX_SPACES:
        return None
    found = MATRIX_SPACES[space]
    colorants = np.rint(bradford(found.white, D50_WHITE) @ found.to_xyz * 65536)
    if found.curve is not None:  # rounding must not tint the greys
        colorants[[0, 1, 2], [0, 1, 2]] += np.rint(D50_WHITE * 65536) - colorants.sum(axis=1)
    tags = {
        b"desc": icc_tags.description_tag(found.title, 2),
        b"cprt": icc_tags.text_tag(_COPYRIGHT, 2),
        b"wtpt": icc_tags.xyz_tag(D50_WHITE),
    }
    for channel, colorant in zip((b"r", b"g", b"b"), colorants.T / 65536, strict=True):
        tags[channel + b"XYZ"] = icc_tags.xyz_tag(colorant)
        tags[channel + b"TRC"] = _decoding_tag(found.curve or Curve(1.0))
    return icc_tags.profile_bytes(tags, version=2, device=b"mntr", connection=b"XYZ ")


def _decoding_tag(curve: Curve) -> bytes:
    if curve == Curve(curve.gamma):
        return icc_tags.gamma_tag(curve.gamma)
    return icc_tags.curve_tag(curve.decode(np.linspace(0, 1, _CURVE_SAMPLES)))
