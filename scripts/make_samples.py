"""Make sample_images/, luts/ and the README's picture again: python scripts/make_samples.py"""

import contextlib
import tempfile
from pathlib import Path

from PIL import Image

import scancorrect
from scancorrect.workflows.demo.samples import write_samples

ROOT = Path(__file__).resolve().parents[1]


def main() -> None:
    write_samples(ROOT / "sample_images")
    calibration = scancorrect.calibrate(
        "sample_images/target.tif", "sample_images/target.it8", medium="velvia"
    )
    calibration.save("luts/example.npz")
    scancorrect.export(calibration, "luts/example.icc")
    scancorrect.export(calibration, "luts/example.cube", size=33)
    with tempfile.TemporaryDirectory() as scratch, Image.open(scancorrect.demo(scratch).picture) as picture:
        picture.convert("RGB").save("docs/pictures/before-and-after.jpg", quality=92, subsampling=0)


if __name__ == "__main__":
    with contextlib.chdir(ROOT):  # the calibration records the paths of its inputs
        main()
