"""LUTs of made-up scanners, and ways to judge an output that owe nothing to the package."""

import functools
import io
import subprocess

import numpy as np

from scancorrect.lut.table import Lut, grid_points
from scancorrect.spectral.cielab import D50_WHITE, xyz_to_lab
from scancorrect.spectral.colour_science import colour

RGB_SPACES = {
    "adobe-rgb": "Adobe RGB (1998)",
    "srgb": "sRGB",
    "prophoto": "ProPhoto RGB",
    "eci-rgb": "ECI RGB v2",
    "display-p3": "Display P3",
}
ICC_XY = D50_WHITE[:2] / D50_WHITE.sum()


@functools.cache
def lab_lut(gamma=2.2, size=33):
    """Wider than sRGB and Adobe RGB, from just below L* 0 to L* 112. Gamma 1 is a linear scanner."""
    light = np.linspace(0, 1, 4097) ** (gamma * np.array([[1.0], [1.03], [0.97]]))
    shaper = (np.cbrt(light + 0.008) - 0.2) / (np.cbrt(1.008) - 0.2)
    nodes = (grid_points(size) * (np.cbrt(1.008) - 0.2) + 0.2) ** 3 - 0.0085
    mixing = np.array([[0.70, 0.16, 0.1042], [0.30, 0.68, 0.02], [0.0, 0.03, 0.7949]])
    return Lut(shaper, xyz_to_lab(1.35 * nodes @ mixing.T))


def samples(dtype, count=20_000):
    """Random pixels; the cube's corners, edges and faces; ties between channels; and the darkest codes."""
    generator = np.random.default_rng(1)
    inside = generator.random((count, 3))
    surface = np.where(
        generator.random((count // 4, 3)) < 0.5, inside[: count // 4].round(), inside[-count // 4 :]
    )
    ties = inside[:300, [0, 0, 1]], inside[:300, [0, 1, 1]], inside[:300, [0, 1, 0]], inside[:300, [0, 0, 0]]
    rgb = np.concatenate([grid_points(2).reshape(-1, 3), inside, surface, *ties, inside[:1001] ** 4 / 20])
    return (
        rgb.astype(dtype) if np.dtype(dtype).kind == "f" else np.rint(rgb * np.iinfo(dtype).max).astype(dtype)
    )


def picture_colours(lut, count=1500):
    """Scanner values of a film's colours: from deep shadow to above the perfect white, weak to strong."""
    generator = np.random.default_rng(2)
    coordinates = generator.uniform(0.03, 1, (count, 1)) * generator.uniform(0.55, 1, (count, 3))
    return lut.unshape(np.concatenate([coordinates, np.linspace([0.03] * 3, [1] * 3, 30)]))


def to_space(xyz, white, space):
    """Clipped and encoded RGB by colour-science, from XYZ whose white is `white`."""
    science, target = colour(), colour_space(space)
    linear = science.XYZ_to_RGB(xyz, target, science.XYZ_to_xy(white), "Bradford")
    return target.cctf_encoding(np.clip(linear, 0, 1))


def lab_of(rgb, space):
    """L*a*b* (D50) by colour-science, from encoded RGB."""
    xyz = colour().RGB_to_XYZ(np.asarray(rgb, float), colour_space(space), ICC_XY, "Bradford", True)
    return colour().XYZ_to_Lab(xyz, ICC_XY)


def colour_space(space):
    found = colour().RGB_COLOURSPACES[RGB_SPACES[space]].copy()
    found.use_derived_transformation_matrices(True)
    return found


def through_ocio(path, rgb):
    import PyOpenColorIO as ocio

    ocio.ClearAllCaches()
    file = ocio.FileTransform(str(path), interpolation=ocio.INTERP_TETRAHEDRAL)
    pixels = np.array(rgb, dtype=np.float32, order="C")
    ocio.Config.CreateRaw().getProcessor(file).getDefaultCPUProcessor().applyRGB(pixels)
    return pixels


def through_program(command, rows):
    """The numbers that a program prints for rows of numbers."""
    text = "".join(f"{r:.7f} {g:.7f} {b:.7f}\n" for r, g, b in rows)
    done = subprocess.run(list(map(str, command)), input=text, capture_output=True, text=True, check=True)
    return np.loadtxt(io.StringIO(done.stdout))
