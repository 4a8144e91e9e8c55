"""Pictures painted by arithmetic, as sRGB (height, width, 3) in 0..1."""

import numpy as np
from matplotlib.colors import hsv_to_rgb, to_rgb
from scipy.ndimage import gaussian_filter

__all__ = ["balloons", "marbles", "sweep"]

_HEIGHT, _WIDTH = 280, 420
_Y, _X = (np.mgrid[:_HEIGHT, :_WIDTH] + 0.5) / _HEIGHT  # in picture heights
_EDGE = 1.2 / _HEIGHT


def _ramp(position: np.ndarray, *colours: str) -> np.ndarray:
    stops = np.linspace(0, 1, len(colours))
    return np.stack(
        [np.interp(position, stops, channel) for channel in np.array([*map(to_rgb, colours)]).T], -1
    )


def _over(below: np.ndarray, above: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return below + np.clip(cover, 0, 1)[..., None] * (above - below)


def _texture(seed: int, height: float, width: float) -> np.ndarray:
    """Noise of unit deviation, with features of this size in pixels and smaller."""
    rng = np.random.default_rng(seed)
    octaves = [
        gaussian_filter(rng.standard_normal(_X.shape), (height * size, width * size), mode="wrap") * size**2
        for size in (1, 1 / 2, 1 / 4, 1 / 8)
    ]
    return np.sum(octaves, axis=0) / np.sum(octaves, axis=0).std()


def _balloon(picture: np.ndarray, left: float, top: float, radius: float, gores: list[str]) -> np.ndarray:
    x, y = (_X - left) / radius, (_Y - top) / radius
    dome = np.sqrt(np.maximum(1 - y**2, 0))
    half = np.where(y < 0.55, dome, np.where(y < 1.35, 0.835 - 0.8 * (y - 0.55), 0))
    across = np.clip(x / np.maximum(half, 1e-6), -1, 1)
    gore = np.arcsin(across) * 3.2 + 12
    cloth = np.array([*map(to_rgb, gores)])[gore.astype(int) % len(gores)]
    light = 0.55 + 0.4 * np.sqrt(1 - across**2) - 0.12 * across - 0.1 * y + 0.06 * np.sin(np.pi * (gore % 1))
    picture = _over(picture, cloth * light[..., None], (half - abs(x)) * radius / _EDGE)
    basket = np.minimum(0.11 - abs(x), 0.09 - abs(y - 1.55))
    return _over(picture, np.array(to_rgb("#5a3a20")), basket * radius / _EDGE)


def balloons() -> np.ndarray:
    """Sky, hills, fields of flowers and three balloons."""
    picture = _ramp(_Y / 0.7, "#2f6cc0", "#78aee2", "#e6e2d2")
    picture = _over(picture, np.array(to_rgb("#f6f4f0")), 0.55 * (_texture(1, 9, 34) - 0.5) * (0.3 + _Y))
    hills = [(0.58, 0.035, "#8095b4"), (0.66, 0.025, "#557a7c"), (0.72, 0.012, "#35602e")]
    for seed, (level, height, colour) in enumerate(hills, 2):
        ridge = level + height * _texture(seed, 0, 28)[0]
        slopes = np.array(to_rgb(colour)) * (1 + 0.035 * seed * _texture(seed, 5, 5) / 2)[..., None]
        picture = _over(picture, slopes, (_Y - ridge) / _EDGE)
    rows = ((_X - 0.9) / np.maximum(_Y - 0.7, 0.01) * 1.3 + 0.06 * _texture(5, 2, 2)) / 5 % 1
    leaf = "#3f7a2a"
    field = _ramp(
        rows, leaf, "#d42a24", "#d42a24", leaf, "#ecc52a", "#ecc52a", leaf, "#9458b4", "#9458b4", leaf
    )
    picture = _over(picture, field * (0.9 + 0.09 * _texture(6, 1, 1.5))[..., None], (_Y - 0.8) / _EDGE)
    picture = _balloon(picture, 1.3, 0.42, 0.06, ["#2aa8b0", "#f4f0e6"])
    picture = _balloon(picture, 0.98, 0.22, 0.105, ["#d03088", "#f4f0e6", "#4038a8"])
    picture = _balloon(picture, 0.42, 0.3, 0.2, ["#dc2c28", "#f08a20", "#f4d428", "#38a040", "#2860c0"])
    return np.clip(picture, 0, 1)


def marbles() -> np.ndarray:
    """Glossy balls on a wooden table before a grey wall."""
    wall = _ramp(np.hypot(_X - 0.4, _Y - 0.1) / 1.2, "#d2d2d2", "#5c5c5c")
    wood = (
        _ramp(0.5 + 0.2 * _texture(7, 2, 60), "#6e4424", "#a87444", "#c89a66") * (0.6 + 0.4 * _Y)[..., None]
    )
    picture = _over(wall, wood, (_Y - 0.48) / _EDGE)
    back = [(0.25, "#2858c0"), (0.58, "#f0c820"), (0.92, "#e2a888"), (1.25, "#2c9c44")]
    front = [(0.18, "#f0f0f0"), (0.47, "#d42424"), (0.76, "#20a4b4"), (1.05, "#f08020"), (1.33, "#8438a4")]
    for top, radius, balls in (0.43, 0.15, back), (0.74, 0.12, front):
        for left, colour in balls:
            x, y = (_X - left) / radius, (_Y - top) / radius
            picture = (
                picture * (1 - 0.75 * np.exp(-(((x - 0.3) / 0.9) ** 2) - ((y - 0.95) / 0.25) ** 2))[..., None]
            )
            facing = np.maximum(-0.4 * x - 0.55 * y + 0.73 * np.sqrt(np.maximum(1 - x**2 - y**2, 0)), 0).clip(
                0, 1
            )
            ball = _over(
                np.multiply.outer(0.25 + 0.75 * facing**0.7, to_rgb(colour)), np.ones(3), 0.8 * facing**90
            )
            picture = _over(picture, ball, (1 - np.hypot(x, y)) * radius / _EDGE)
    return np.clip(picture, 0, 1)


def sweep() -> np.ndarray:
    """All hues from white to black, over a grey ramp: any kink or band shows here."""
    across, down = _X / _X.max(), np.minimum(_Y / 0.85, 1)
    hues = hsv_to_rgb(
        np.stack([across, 0.85 * np.minimum(2 * down, 1), np.minimum(2 - 2 * down, 1)], axis=-1)
    )
    return np.where(_Y[..., None] < 0.85, hues, across[..., None])
