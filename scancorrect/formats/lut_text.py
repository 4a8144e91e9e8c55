"""What the LUT formats that are text have in common."""

import unicodedata

import numpy as np

__all__ = ["one_line", "rows_text"]

_LONGEST = 230  # a line of a .cube file has 250 bytes at most


def one_line(text: str) -> str:
    """A short line of printable ASCII, so that a name from a user's file can never be read as data."""
    letters = unicodedata.normalize("NFKD", " ".join(text.replace("°", " deg").split()))
    kept = (letter for letter in letters if not unicodedata.combining(letter))
    return "".join(letter if " " <= letter <= "~" else "?" for letter in kept)[:_LONGEST]


def rows_text(values: np.ndarray, decimals: int) -> str:
    """Values (..., 3), three to a line."""
    row = " ".join([f"%.{decimals}f"] * 3)
    planes = values.reshape(len(values) if values.ndim > 2 else 1, -1)
    return "\n".join("\n".join([row] * (len(plane) // 3)) % tuple(plane.tolist()) for plane in planes)
