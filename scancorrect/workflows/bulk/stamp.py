"""What an output was made from, noted in the output itself so that a later run can tell.

The stamp is a line of text between the TIFF header and the pixels, which no tag points to. Any program that
saves the file again drops it, so a retouched picture is never taken for one of ours.
"""

import hashlib
import os
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import BinaryIO

from scancorrect.files import require_file

__all__ = ["STAMP_BYTES", "Stamp", "read_stamp", "stamp_for", "write_stamp"]

STAMP_BYTES = 112
_START, _WORD = 16, "scancorrect"
_SAMPLES, _SAMPLE_BYTES = 16, 4096


@dataclass(frozen=True)
class Stamp:
    """Hashes of the recipe, and of the scan's place, its contents and its last change of any kind."""

    recipe: str
    place: str
    contents: str
    change: str


def _hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode(errors="replace")).hexdigest()[:16]


def stamp_for(scan: Path, recipe: str) -> Stamp:
    """The stamp of what the recipe with this key would make of `scan` now.

    Reading all of a scan would cost a third as much as correcting it. Its size, samples of its bytes and
    its times stand in; the change time is one that no program can set back.
    """
    with require_file(scan).open("rb", buffering=0) as file:
        status = os.fstat(file.fileno())
        samples = []
        for index in range(_SAMPLES):
            file.seek(max(status.st_size - _SAMPLE_BYTES, 0) * index // (_SAMPLES - 1))
            samples.append(file.read(_SAMPLE_BYTES))
    contents = _hash(status.st_size, status.st_mtime_ns, hashlib.sha256(b"".join(samples)).digest())
    return Stamp(recipe, _hash(str(scan.resolve())), contents, _hash(status.st_ctime_ns))


def write_stamp(file: BinaryIO, stamp: Stamp, size: int) -> None:
    """Fill the room that was left for the stamp in an output of `size` bytes."""
    file.seek(_START)
    file.write(" ".join([_WORD, *astuple(stamp), str(size)]).ljust(STAMP_BYTES).encode())


def read_stamp(output: Path) -> tuple[Stamp, int] | None:
    """A file's stamp and the size that it had when it was stamped, if it has one."""
    if output.is_symlink() or not output.is_file():
        return None
    with output.open("rb") as file:
        words = file.read(_START + STAMP_BYTES)[_START:].decode("ascii", "replace").split()
    if len(words) != 6 or words[0] != _WORD or not words[5].isdecimal():
        return None
    return Stamp(*words[1:5]), int(words[5])
