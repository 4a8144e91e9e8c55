"""The LUT kernel against OpenColorIO, on one thread: `python benchmarks/kernel.py`.

Both sides take a shaper and a 33³ tetrahedral table from one array to another that already exists. The
picture is scikit-image's astronaut, enlarged to 12 megapixels, gamma-encoded, with 0.4 % noise. Runs
alternate, and each side's best counts.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
from PIL import Image
from skimage import data

import scancorrect
from scancorrect.formats.cube import read_cube
from scancorrect.workflows.export import export

EXAMPLE = Path(__file__).resolve().parents[1] / "luts" / "example.npz"
WIDTH, HEIGHT = 4096, 3072
DEPTHS = {
    "16-bit": (np.uint16, ocio.BIT_DEPTH_UINT16, 65535),
    "8-bit": (np.uint8, ocio.BIT_DEPTH_UINT8, 255),
    "float": (np.float32, ocio.BIT_DEPTH_F32, 1),
}


def photograph():
    """Pixels (n, 3) in 0..1, with a black above zero and a white below one, as scans have."""
    planes = [
        Image.fromarray(plane.astype(np.float32) / 255) for plane in np.moveaxis(data.astronaut(), -1, 0)
    ]
    image = np.dstack([plane.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC) for plane in planes])
    noise = np.random.default_rng(0).standard_normal(image.shape, np.float32)
    return np.clip(0.04 + 0.9 * image + 0.004 * noise, 0, 1).reshape(-1, 3)


def peer(path, depth):
    """OpenColorIO's optimised processor for a file, as a function of two arrays."""
    file = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    processor = ocio.Config.CreateRaw().getProcessor(file)
    optimised = processor.getOptimizedCPUProcessor(depth, depth, ocio.OPTIMIZATION_DEFAULT)

    def described(array):
        size = array.itemsize
        return ocio.PackedImageDesc(array, WIDTH, HEIGHT, 3, depth, size, 3 * size, 3 * size * WIDTH)

    return lambda pixels, out: optimised.apply(described(pixels), described(out))


def race(runners, pixels, repeats):
    """Each runner's best nanoseconds a pixel, and its output."""
    outs, best = [np.empty_like(pixels) for _ in runners], [np.inf] * len(runners)
    for _ in range(repeats):
        for place, (runner, out) in enumerate(zip(runners, outs, strict=True)):
            start = time.perf_counter()
            runner(pixels, out)
            best[place] = min(best[place], (time.perf_counter() - start) * 1e9 / len(pixels))
    return best, outs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("calibration", nargs="?", default=EXAMPLE)
    parser.add_argument("--repeats", type=int, default=9)
    arguments = parser.parse_args()
    calibration, picture = scancorrect.load(arguments.calibration), photograph()

    print("| Pixels | scancorrect runs | OpenColorIO runs | ns a pixel | OpenColorIO's | Speed | Mean gap |")
    print("|---|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        cube = export(calibration, Path(folder, "a.cube"), shaper=True, size=33).path
        clf = export(calibration, Path(folder, "a.clf")).path
        for name, (dtype, depth, top) in DEPTHS.items():
            pixels = (picture if top == 1 else np.rint(picture * top)).astype(dtype)
            runners = [read_cube(cube).run, peer(cube, depth), calibration.transform().run, peer(clf, depth)]
            times, outs = race(runners, pixels, arguments.repeats)
            labels = ["shaper + 33³"] * 2 + ["shaper + 33³ + Lab to Adobe RGB"] * 2
            for ours, theirs in ((0, 1), (2, 1), (2, 3)):
                difference = np.abs(outs[ours][::97].astype(float) - outs[theirs][::97]).mean() / top
                print(
                    f"| {name} | {labels[ours]} | {labels[theirs]} | {times[ours]:.1f} | {times[theirs]:.1f} "
                    f"| {times[theirs] / times[ours]:.1f}× | {difference:.4%} |"
                )


if __name__ == "__main__":
    main()
