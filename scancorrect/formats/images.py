"""Whole pictures in and out: TIFF, PNG and JPEG."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from scancorrect.errors import ScancorrectError
from scancorrect.files import PathLike, require_file, whole_file

__all__ = ["Image", "is_image", "read_image", "write_image"]

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNG, _JPEG = b"\x89PNG", b"\xff\xd8\xff"


@dataclass(frozen=True)
class Image:
    """A colour picture: `pixels` is (height, width, 3), each the mean of `step` × `step` stored pixels."""

    pixels: np.ndarray
    step: int
    facts: dict[str, Any]


def _start(path: PathLike) -> bytes:
    with require_file(path).open("rb") as file:
        return file.read(4)


def is_image(path: PathLike) -> bool:
    """Whether the file begins like a TIFF, PNG or JPEG."""
    return _start(path).startswith((*_TIFF, _PNG, _JPEG))


def read_image(path: PathLike, *, longest: int | None = None) -> Image:
    """Read the first colour picture of a file, reduced by a whole step if it is longer than `longest`."""
    if not is_image(path):
        raise ScancorrectError(f"{path}: not a TIFF, PNG or JPEG file. Save the scan as a TIFF.")
    facts: dict[str, Any] = {}
    try:
        if _start(path) in _TIFF:
            with tifffile.TiffFile(path) as tiff:
                page = tiff.pages[0]
                pixels = page.asarray()
                if page.axes == "SYX":
                    pixels = np.moveaxis(pixels, 0, -1)
                for name, code in (("make", 271), ("model", 272), ("software", 305)):
                    if code in page.tags:
                        facts[name] = str(page.tags[code].value)
        else:
            decode = imagecodecs.png_decode if _start(path) == _PNG else imagecodecs.jpeg8_decode
            pixels = decode(Path(path).read_bytes())
    except Exception as error:
        raise ScancorrectError(f"{path}: the file is damaged ({error}). Copy or scan it again.") from error
    if pixels.ndim != 3 or pixels.shape[2] < 3:
        raise ScancorrectError(f"{path}: not a colour picture. Scan in RGB.")
    pixels = pixels[..., :3]
    facts["bits"] = 8 * pixels.itemsize
    step = -(-max(pixels.shape[:2]) // longest) if longest else 1
    if step > 1:
        height, width = pixels.shape[0] // step, pixels.shape[1] // step
        means = pixels[: height * step, : width * step].reshape(height, step, width, step, 3).mean((1, 3))
        pixels = (means if pixels.dtype.kind == "f" else means.round()).astype(pixels.dtype)
    return Image(np.ascontiguousarray(pixels), step, facts)


def write_image(
    path: PathLike, pixels: np.ndarray, *, profile: bytes | None = None, description: str | None = None
) -> None:
    """Write RGB pixels as the TIFF, PNG or JPEG that the name's suffix asks for."""
    suffix = Path(path).suffix.lower()
    with whole_file(path) as partial:
        if suffix in (".tif", ".tiff"):
            tifffile.imwrite(
                partial,
                pixels,
                photometric="rgb",
                compression="zlib",
                predictor=True,
                iccprofile=profile,
                description=description,
                metadata=None,
            )
            return
        import PIL.Image

        if pixels.dtype != np.uint8:
            pixels = np.round(np.clip(pixels / (65535 if pixels.dtype == np.uint16 else 1), 0, 1) * 255)
        PIL.Image.fromarray(pixels.astype(np.uint8)).save(
            partial, "PNG" if suffix == ".png" else "JPEG", icc_profile=profile, quality=95
        )
