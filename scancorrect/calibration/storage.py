"""The calibration file: an .npz without pickles.

Its member "header" is JSON text with "format", "version", "written_by" and "calibration". The last is a tree
that follows `_FIELDS`, in which an array is {"array": the name of another member}.
"""

import json
import os
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from scancorrect.calibration.calibration import Calibration
from scancorrect.calibration.records import TargetRecord, Validation
from scancorrect.chart.patches import Patches
from scancorrect.device.scanner import Scanner
from scancorrect.errors import ScancorrectError
from scancorrect.files import PathLike, require_file, whole_file
from scancorrect.lut.table import Lut
from scancorrect.media.medium import Medium
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import Viewing
from scancorrect.version import __version__

__all__ = ["holds_calibration", "load", "save"]

_FORMAT = "scancorrect calibration"
_VERSION = 1
_LIMIT = 256 * 2**20  # bytes, unpacked
_ARRAY = np.ndarray

# This table is the format: a change to it needs a new version, and a migration from the old one.
_FIELDS: dict[type, dict[str, type]] = {
    Spectra: {"wavelengths": _ARRAY, "values": _ARRAY, "names": tuple},
    Lut: {"shaper": _ARRAY, "table": _ARRAY},
    Viewing: {"illuminant": Spectra, "observer": int},
    Scanner: {"sensitivities": Spectra} | dict.fromkeys(["tone", "offset", "noise", "mixing"], _ARRAY),
    Medium: {
        **dict.fromkeys(["name", "basis", "source"], str),
        **dict.fromkeys(["wavelengths", "base", "dyes", "mean", "covariance", "lower", "upper"], _ARRAY),
        **{
            "variations": _ARRAY,
            "dye_names": tuple,
            "surface": float,
            "examples": Spectra,
            "fit_error": float,
        },
    },
    Patches: {
        **dict.fromkeys(["xyz", "rgb", "spread"], _ARRAY),
        **{"ids": tuple, "spectra": Spectra, "flaws": dict, "keywords": dict, "source": str, "notes": tuple},
    },
    TargetRecord: {
        "patches": Patches,
        "spectra": Spectra,
        "medium": Medium,
        "lamp": Spectra,
        "encoding": str,
    },
    Validation: {"ids": tuple, "reference": _ARRAY, "predicted": _ARRAY, "errors": _ARRAY, "folds": int},
    Calibration: {
        **dict.fromkeys(["spectral_roots", "spreads", "wavelengths", "viewing_white", "media_white"], _ARRAY),
        **{"lut": Lut, "method": str, "viewing": Viewing, "scanner": Scanner, "medium": Medium},
        **{"target": TargetRecord, "validation": Validation, "scan": dict, "origin": dict},
        **{"notes": tuple, "warnings": tuple},
    },
}
_OPTIONAL = {
    Medium: {"examples", "fit_error"},
    Patches: {"spectra", "spread"},
    TargetRecord: {"lamp", "encoding"},
    Calibration: {"spreads", "medium", "target", "validation"},
}


def _encode(value: Any, kind: type, name: str, arrays: dict[int, tuple[str, np.ndarray]]) -> Any:
    """The tree for `value`. An array that stands in several places is kept once."""
    if value is None:
        return None
    if kind is _ARRAY:
        return {"array": arrays.setdefault(id(value), (name, value))[0]}
    if kind in _FIELDS:
        fields = _FIELDS[kind].items()
        return {
            key: _encode(getattr(value, key), part, f"{name}.{key}".lstrip("."), arrays)
            for key, part in fields
        }
    return kind(value)


def _decode(tree: Any, kind: type, arrays: Mapping[str, np.ndarray], made: dict[str, Any]) -> Any:
    """The value for `tree`. Equal trees give one object: so a medium is known to be the target's."""
    if kind is _ARRAY:
        array = arrays[tree["array"]]
        if array.dtype.kind not in "fiu":
            raise ValueError(f"{tree['array']} does not hold numbers")
        return array
    if kind not in _FIELDS:
        if kind is tuple and isinstance(tree, list):
            return tuple(map(str, tree))
        if not isinstance(tree, kind):
            raise ValueError(f"{tree!r:.40} is not of the type {kind.__name__}")
        return tree
    key = json.dumps(tree)
    if key not in made:
        absent = {name for name in _OPTIONAL.get(kind, ()) if tree[name] is None}
        fields = _FIELDS[kind].items()
        made[key] = kind(**{n: None if n in absent else _decode(tree[n], k, arrays, made) for n, k in fields})
    return made[key]


def save(calibration: Calibration, path: PathLike) -> None:
    """Write a calibration file, whole or not at all."""
    arrays: dict[int, tuple[str, np.ndarray]] = {}
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": f"scancorrect {__version__}",
        "calibration": _encode(calibration, Calibration, "", arrays),
    }
    members: dict[str, Any] = {"header": np.array(json.dumps(header).encode()), **dict(arrays.values())}
    with whole_file(path) as partial, partial.open("wb") as file:
        np.savez(file, **members)


def holds_calibration(path: PathLike) -> bool:
    """Whether a file is meant as a calibration, sound or not."""
    path = require_file(path)
    with path.open("rb") as file:
        return file.read(4) == b"PK\x03\x04" or path.suffix.lower() == ".npz"


def _members(path: PathLike) -> dict[str, np.ndarray]:
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > _LIMIT:
            raise ValueError(f"it unpacks to more than {_LIMIT >> 20} MB")
        members = {}
        for name in archive.namelist():
            with archive.open(name) as file:
                members[name.removesuffix(".npy")] = np.lib.format.read_array(file, allow_pickle=False)
                file.read()  # the checksum is tested at the end of a member
    return members


def load(path: PathLike) -> Calibration:
    """Read a calibration file."""
    if os.path.isdir(path) or not holds_calibration(path):  # noqa: PTH112  Path raises on long names
        raise ScancorrectError(
            f"{path}: not a calibration file. Give the .npz that `scancorrect calibrate` wrote, "
            "and check the order of the arguments."
        )
    try:
        members = _members(path)
        header = json.loads(members["header"].item())
        if header["format"] != _FORMAT:
            raise ValueError("its header is of another format")
        if header["version"] <= _VERSION:
            return _decode(header["calibration"], Calibration, members, {})
    except Exception as error:  # zipfile, zlib, NumPy and json each have errors of their own
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ScancorrectError(
            f"{path}: not a calibration file, or a damaged one ({cause:.120}). "
            "Restore it from a copy, or make it again with `scancorrect calibrate`."
        ) from error
    raise ScancorrectError(
        f"{path}: has format version {header['version']}, and this release reads up to {_VERSION}. "
        "Upgrade scancorrect."
    )
