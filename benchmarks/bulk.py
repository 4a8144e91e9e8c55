"""Times the whole `scancorrect apply` command beside LittleCMS, libvips and ArgyllCMS.

    python benchmarks/bulk.py [many] [one] [kinds] [memory] [growth] [gigapixel]

With no parts named it runs all but `gigapixel`, in about five minutes and 7 GB of disk (`gigapixel` takes
13 GB). It needs an idle machine, and tificc, vips and cctiff (Debian: liblcms2-utils, libvips-tools, argyll).

Every program turns the same gamma-encoded photograph with noise into Adobe RGB. The peers get the calibration
as an ICC profile, with the absolute intent. A peer counts only if its output has our depth and compression
and agrees with our pixels. Inputs are in the page cache, outputs are new files, and nobody waits for the
disk.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import imagecodecs
import numpy as np
import tifffile
from skimage.data import astronaut

from scancorrect.formats.icc import space_profile
from scancorrect.formats.images import read_image

OURS = [sys.executable, "-m", "scancorrect"]
PEERS = ("tificc", "vips", "cctiff")
COMPRESSIONS = {"none": None, "lzw": "lzw", "deflate": "zlib"}
NOISE = 0.004
AGREEMENT = 0.01
"""The largest mean difference, as a share of full scale, at which a peer did the same job."""

# A child starts out with its parent's peak memory, so the program is started from a small parent.
PEAK = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(bool(status))
"""


def bands(height: int, width: int, dtype: str, rows: int) -> Iterator[np.ndarray]:
    """A photograph enlarged to this size, with fresh noise in every pixel."""
    photo = 0.05 + 0.85 * astronaut().astype(np.float32) / 255
    across = np.linspace(0, photo.shape[1] - 1.001, width, dtype=np.float32)
    left, share = across.astype(int), (across % 1)[:, None]
    wide = photo[:, left] * (1 - share) + photo[:, left + 1] * share
    random = np.random.default_rng(0)
    noise = NOISE * random.standard_normal(2 * rows * width * 3 + (1 << 22), np.float32)
    for top in range(0, height, rows):
        down = np.arange(top, min(top + rows, height), dtype=np.float32) * (len(photo) - 1) / height
        above, share = down.astype(int), (down % 1)[:, None, None]
        band = wide[above] * (1 - share) + wide[above + 1] * share
        band += noise[random.integers(len(noise) - band.size) :][: band.size].reshape(band.shape)
        yield band if dtype == "float32" else (band * np.iinfo(dtype).max).astype(dtype)


def write_scan(
    path: Path, megapixels: int, dtype: str = "uint16", compression: str = "none", one_strip: bool = False
) -> Path:
    width = int(np.sqrt(1.5e6 * megapixels))
    shape = (int(1e6 * megapixels / width), width, 3)
    rows = shape[0] if one_strip else max(1, (1 << 16) // width)
    parts = bands(*shape[:2], dtype, 64)
    packed = compression != "none"
    tifffile.imwrite(
        path,
        np.concatenate(list(parts)) if packed else (part.tobytes() for part in parts),
        shape=shape,
        dtype=dtype,
        photometric="rgb",
        rowsperstrip=rows,
        compression=COMPRESSIONS[compression],
        predictor=packed,
        bigtiff=megapixels > 600,
        metadata=None,
    )
    return path


class Bench:
    def __init__(self, folder: Path, calibration: Path, repeats: int) -> None:
        self.calibration, self.repeats = calibration, repeats
        self.scans, self.out = folder / "scans", folder / "out"
        self.scanner, self.space = folder / "scanner.icc", folder / "space.icc"
        subprocess.run([*OURS, "export", calibration, "-o", self.scanner], check=True, capture_output=True)
        self.space.write_bytes(space_profile("adobe-rgb"))

    def fresh(self, megapixels: int, copies: int = 1, **options: object) -> list[Path]:
        empty(self.scans)
        first = write_scan(self.scans / "0.tif", megapixels, **options)
        return [first, *(Path(shutil.copy(first, self.scans / f"{n}.tif")) for n in range(1, copies))]

    def ours(self, *options: str) -> list:
        return [*OURS, "apply", self.calibration, self.scans, "-o", self.out, *options]

    def peer(self, name: str, scan: Path, dtype: str, compression: str) -> list:
        out, bits = self.out / scan.name, 8 * np.dtype(dtype).itemsize
        if name == "tificc":
            return [name, f"-i{self.scanner}", f"-o{self.space}", "-t3", f"-w{bits}", "-e", scan, out]
        if name == "vips":
            options = ["--input-profile", self.scanner, "--intent", "absolute", "--depth", str(min(bits, 16))]
            return [name, "icc_transform", scan, f"{out}[compression={compression}]", self.space, *options]
        plain = ["-N"] if compression == "none" else []
        return [name, *plain, "-e", self.space, "-ia", self.scanner, "-ir", self.space, scan, out]

    def seconds(self, commands: list[list]) -> float | None:
        """The time for the commands, two at a time; None if one fails."""
        empty(self.out)
        os.sync()
        start = time.perf_counter()
        with ThreadPoolExecutor(2) as pool:
            done = list(pool.map(lambda words: subprocess.run(words, capture_output=True), commands))
        return None if any(each.returncode for each in done) else time.perf_counter() - start

    def result(self) -> tuple[tuple, np.ndarray]:
        """The kind of the first output, and a small copy of it in 0..1."""
        with tifffile.TiffFile(self.out / "0.tif") as tiff:
            kind = tiff.pages[0].dtype, tifffile.TIFF.DECOMPRESSORS[tiff.pages[0].compression]
        small = read_image(self.out / "0.tif", longest=200).pixels
        return kind, small / (1 if small.dtype.kind == "f" else np.iinfo(small.dtype).max)

    def race(
        self, title: str, megapixels: int, copies: int, dtype: str = "uint16", compression: str = "none"
    ) -> None:
        scans = self.fresh(megapixels, copies, dtype=dtype, compression=compression)
        if self.seconds([self.ours()]) is None:  # Not counted, since it may have to compile.
            sys.exit(f"scancorrect failed on: {title}")
        kind, picture = self.result()
        size = (self.out / "0.tif").stat().st_size
        commands = {name: [self.peer(name, scan, dtype, compression) for scan in scans] for name in PEERS}
        times, sizes = {}, {}
        for name in PEERS:
            if (seconds := self.seconds(commands[name])) is not None:
                their_kind, theirs = self.result()
                if their_kind == kind and np.abs(theirs - picture).mean() < AGREEMENT:
                    times[name], sizes[name] = seconds, (self.out / "0.tif").stat().st_size
        fastest = sorted(times, key=times.__getitem__)[:1]
        commands |= {"ours": [self.ours()], "cp": [["cp", scan, self.out] for scan in scans]}
        for name in [*fastest, "ours", "cp"] * self.repeats:  # In turns, as the machine's speed may drift.
            times[name] = min(times.get(name, np.inf), self.seconds(commands[name]) or np.inf)
        against = [(f"{times[name] / times['ours']:.1f}×", f"{size / sizes[name]:.2f}") for name in fastest]
        cells = [f"{times[name]:.2f} s" if name in times else "–" for name in ("ours", *PEERS, "cp")]
        row(title, *cells, *(against[0] if against else "––"))

    def measure(self, title: str, *options: str, megapixels: int) -> None:
        empty(self.out)
        os.sync()
        start = time.perf_counter()
        command = [sys.executable, "-S", "-c", PEAK, *self.ours(*options)]
        peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
        seconds = time.perf_counter() - start
        size = next(self.out.glob("0.tif")).stat().st_size
        row(
            title,
            f"{seconds:.2f} s",
            f"{1e3 * seconds / megapixels:.1f} ms",
            f"{peak / 1e6:.0f} MB",
            f"{size / 1e9:.2f} GB",
        )


def empty(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()


def row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row("---", *["---:"] * (len(cells) - 1))


def races(bench: Bench, parts: list[str]) -> None:
    heading("Work", "scancorrect", *PEERS, "cp", "Against the fastest", "File size against it")
    if "many" in parts:
        bench.race("Twenty 24-megapixel files, 16 bits", 24, 20)
    if "one" in parts:
        bench.race("One 100-megapixel file, 16 bits", 100, 1)
    if "kinds" in parts:
        bench.race("Four 24-megapixel files, 8 bits", 24, 4, "uint8")
        bench.race("Two 24-megapixel files, float", 24, 2, "float32")
        bench.race("Two 24-megapixel files, 16 bits, LZW", 24, 2, compression="lzw")
        bench.race("Two 24-megapixel files, 16 bits, deflate", 24, 2, compression="deflate")
    print("\nPeers run two files at a time. A dash: that peer cannot write this depth or compression.")


def sizes(bench: Bench, parts: list[str]) -> None:
    heading("One 16-bit file", "Time", "Time a megapixel", "Peak memory", "Output")
    bench.fresh(1)
    for space in ("adobe-rgb", "spectra"):  # Compiles the kernels, if need be.
        bench.seconds([bench.ours("--space", space)])
    for megapixels in [1, 25, 100, 400] * ("growth" in parts) + [1000] * ("gigapixel" in parts):
        bench.fresh(megapixels)
        bench.measure(f"{megapixels} megapixels", megapixels=megapixels)
    if "memory" in parts:
        for compression in COMPRESSIONS:
            bench.fresh(100, compression=compression, one_strip=True)
            title = f"100 megapixels in a single strip, compression {compression}"
            bench.measure(title, "--compression", "none", megapixels=100)
        bench.fresh(6)
        bench.measure("6 megapixels to spectra", "--space", "spectra", megapixels=6)


def main() -> None:
    usual = ["many", "one", "kinds", "memory", "growth"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument(
        "--calibration", type=Path, default=Path(__file__).parents[1] / "luts" / "example.npz"
    )
    parser.add_argument(
        "--folder", type=Path, help="where the scratch files go (default: the temporary folder)"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of ours and the fastest peer")
    arguments = parser.parse_args()
    parts = arguments.parts or usual
    if unknown := set(parts) - {*usual, "gigapixel"}:
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if missing := [name for name in PEERS if not shutil.which(name)]:
        parser.error(f"not installed: {', '.join(missing)}")
    print(f"{os.cpu_count()} processors; imagecodecs {imagecodecs.__version__}.")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        # An installed package has its bytecode compiled, which a checkout may lack.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
        bench = Bench(Path(folder), arguments.calibration, arguments.repeats)
        if {"many", "one", "kinds"} & set(parts):
            races(bench, parts)
        if {"memory", "growth", "gigapixel"} & set(parts):
            sizes(bench, parts)


if __name__ == "__main__":
    main()
