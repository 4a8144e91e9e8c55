"""Writes the simulated scans and the target's reference."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scancorrect.errors import ScancorrectError
from scancorrect.files import read_bytes, whole_file
from scancorrect.formats.images import write_image
from scancorrect.formats.ti3 import cgats_text
from scancorrect.spectral.spectra import Spectra
from scancorrect.spectral.viewing import Viewing
from scancorrect.workflows.demo import scenes, simulation
from scancorrect.workflows.demo.simulation import LABEL

__all__ = ["Samples", "write_samples"]

_LARGEST = 8 << 20
_SCENES = scenes.balloons, scenes.marbles, scenes.sweep


@dataclass(frozen=True, eq=False)
class Samples:
    """The `target`'s scan, its `reference`, and the true L*a*b* of each picture by the path of its scan."""

    target: Path
    reference: Path
    pictures: dict[Path, np.ndarray]


def _reference(spectra: Spectra) -> str:
    fields = [
        "SAMPLE_ID",
        "XYZ_X",
        "XYZ_Y",
        "XYZ_Z",
        *(f"SPECTRAL_NM{band:.0f}" for band in spectra.wavelengths),
    ]
    table = 100 * np.hstack([Viewing.of().xyz(spectra), spectra.values])
    rows = [
        " ".join([name, *(f"{value:.4f}" for value in row)])
        for name, row in zip(spectra.names, table, strict=True)
    ]
    keywords = {"ORIGINATOR": LABEL, "MATERIAL": f"{simulation.TARGET_FILM} (simulated)"}
    return cgats_text("IT8.7/1", keywords, fields, rows)


def _is_foreign(path: Path) -> bool:
    if not path.is_file():
        return False
    return path.stat().st_size > _LARGEST or LABEL.encode() not in read_bytes(path, limit=_LARGEST)


def write_samples(folder: Path) -> Samples:
    """Write target.tif, target.it8 and scans/*.tif. Only files that were simulated too are replaced."""
    target, reference = folder / "target.tif", folder / "target.it8"
    scans = [folder / "scans" / f"{scene.__name__}.tif" for scene in _SCENES]
    for path in filter(_is_foreign, [target, reference, *scans]):
        raise ScancorrectError(f"{path}: the demo would replace this file. Give it an empty folder with -o.")
    spectra, pictures = simulation.target_spectra(), {}
    write_image(target, simulation.scan(simulation.target_picture(spectra), 0), description=LABEL)
    with whole_file(reference) as partial:
        partial.write_text(_reference(spectra), encoding="ascii", newline="\n")
    for seed, (path, scene) in enumerate(zip(scans, _SCENES, strict=True), 1):
        readings, pictures[path] = simulation.photograph(scene())
        write_image(path, simulation.scan(readings, seed), description=LABEL)
    return Samples(target, reference, pictures)
